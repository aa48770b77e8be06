"""The asset: deterioration, discretisation, inspection, repair, structure and the cost ledger."""

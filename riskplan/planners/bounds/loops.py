"""How the floors' hot loops are compiled."""

from typing import Any

from riskplan.compiled import compiled

NONE = -1  # In the place of an index.

# These loops allocate nothing. Without reference counts they compile sooner and call each other faster.
_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Called from Python.
loop = compiled(**_OPTIONS)
# Called from other loops only, and cached as part of those.
inner_loop = compiled(**_OPTIONS, cache=False, no_cpython_wrapper=True)
# Numba optimises a function again inside each of its callers, so the layers between are pasted in.
pasted = compiled(**_OPTIONS, cache=False, inline="always")

costs: {inspection: 0.2, campaign: 5}

format: 1
title: How the price of failure changes the plan
cases: [fatigue-element]
vary:
  costs.failure: [1000, 5000, 25000]
planners: [periodic, exhaustive, "pbvi:rounds=4"]

format: 1
horizon: 12
discount_rate: 0.03
costs: {inspection: 1, repair: 60, failure: 5000}
deterioration:
  law: corrosion
  discretisation: {bins: 8}
  thickness: 12
  minimum_thickness: 6
  rate: {distribution: weibull, mean: 0.35, cov: 0.5}
  coating_life: {distribution: lognormal, mean: 5, cov: 0.4}
inspections:
  gauge: {sizing: {sd: 0.3, bins: 4, first_edge: 1, last_edge: 8}}
system:
  count: 2
  structure: {kind: independent}
  factors: {correlation: {rate: 0.9}}

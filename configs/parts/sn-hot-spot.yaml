# Straub & Faber give the method and no parameters, so every value here is assumed. The
# uncertainties are those of the JCSS Probabilistic Model Code; the PoD curves are for eddy current,
# from DNV-RP-C210 as third parties quote it.
source: Straub & Faber (2005), Structural Safety 27, 335–355
assumed: [all values]
horizon: 20
discount_rate: 0.03
deterioration:             # mm and years
  law: sn-calibrated
  fdf: 2
  service_life: 20
  exponent: 3
  miner_cov: 0.3
  sn_constant_cov: 0.58
  stress_covs: [0.10, 0.20]   # global stress, stress concentration
  initial_depth: {distribution: lognormal, mean: 0.15, cov: 0.66}
  critical_depth: 25
  discretisation: {bins: 40, first_edge: 0.02, nodes: {initial_depth: 9, resistance: 12}}
inspections:               # the first is the default
  normal: {pod: {curve: log-logistic, scale: 0.45, shape: 0.90}}
  good: {pod: {curve: log-logistic, scale: 0.40, shape: 1.43}}
  poor: {pod: {curve: log-logistic, scale: 1.16, shape: 0.90}}
repair_when: after-detection
system:
  structure: {kind: independent}
  factors: {correlation: {stress: 1}, states: 15}   # a group shares its stress factor and nothing else
compare: [do-nothing, campaign, generic-rbi, auto]

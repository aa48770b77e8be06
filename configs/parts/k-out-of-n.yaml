source: IMP-MARL (Leroy, Morato et al., NeurIPS 2023)
horizon: 30
discount_rate: 0.05263157894736842   # a factor of 0.95 a year
costs: {inspection: 1, repair: 20, failure: 1e4}
deterioration:             # N and mm
  law: paris
  initial_depth: {distribution: exponential, mean: 1}
  critical_depth: 20
  stress: {distribution: normal, mean: 70, sd: 10}
  exponent: 3.5
  log_c: {distribution: normal, mean: -35.2, sd: 0.5}
  cycles_per_year: 1e6
  discretisation: {scheme: by-age, bins: 30, first_edge: 1e-4, failed_depth: 21}
inspections:
  ndt: {pod: {curve: exponential, scale: 8}}
system:
  structure: {kind: k-out-of-n}
  timing: single-step
  accounting: imp-marl     # for comparing with published results; see docs/concepts.md
compare: [do-nothing, campaign, auto]

format: 1
title: A component that uses most keys
horizon: 8
period: quarter
start_date: 2020-01-15
discount_rate: 0.04
costs: {campaign: 0.2, inspection: [0.5, 0.3, 0.3, 0.5], repair: 6, failure: 1e2, unit: k€}
redundancy: 0.25
deterioration:
  law: matrices
  initial: [0.9, 0.1, 0, 0]
  depths: [0.5, 2, 6, 10]
  parameter: {prior: [0.6, 0.4], drift: [[0.95, 0.05], [0.1, 0.9]]}
  transitions:
    - [[0.9, 0.1, 0, 0], [0, 0.9, 0.1, 0], [0, 0, 0.8, 0.2], [0, 0, 0, 1]]
    - [[0.7, 0.3, 0, 0], [0, 0.7, 0.3, 0], [0, 0, 0.6, 0.4], [0, 0, 0, 1]]
inspections:
  visual: {table: [[1, 0, 0], [0.6, 0.4, 0], [0.1, 0.2, 0.7], [0, 0, 1]], outcomes: [none, small, large]}
  ultrasonic:
    cost: 1
    pod: {curve: log-logistic, scale: 1.5, shape: 3}
    sizing: {sd: 1, bins: 3, first_edge: 1.25, last_edge: 4}
monitor: {table: [[0.9, 0.1], [0.8, 0.2], [0.5, 0.5], [0.2, 0.8]], outcomes: [quiet, alarm]}
repairs:
  replace: {success: 0.95}
  grind: {cost: 2, table: [[1, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]]}
repair_when: after-inspection

format: 1
cases: [component-v1.yaml]
set: {horizon: 4}
vary: {costs.failure: [100, 400]}
planners: [do-nothing, "rule-8:inspect_threshold=0.05,outcome=2,technique=visual,repair=replace"]
seeds: [0, 1]
episodes: 200

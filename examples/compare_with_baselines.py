"""Compare a planner with two of the paper's rules on a changed case, and write a report."""

import riskplan

case = riskplan.load_case("wind-component", {"horizon": 120, "costs.failure": 1000})
planners = ["rule-3", "rule-7:inspect_threshold=0.01,repair_threshold=0.03", "pbvi:rounds=3"]
result = riskplan.compare(case, planners, episodes=1000, floor=False)
print(result)
result.save("wind-report")

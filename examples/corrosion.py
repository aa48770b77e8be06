"""A deterioration law of your own, used by the baselines, pbvi and ppo. Needs the `rl` extra."""

from pathlib import Path

import numpy as np

import riskplan


class Corrosion(riskplan.Law):
    """Wall loss by a power law, once the coating has broken down."""

    coating_life: riskplan.Variable
    rate: riskplan.Variable
    power: float = 0.8

    def depth(self, values, years):
        exposed = np.maximum(years - values["coating_life"], 0)
        return values["initial_depth"] + values["rate"] * exposed**self.power


riskplan.register_law("corrosion", Corrosion)
case = riskplan.load_case(Path(__file__).with_name("corrosion.yaml"))

for remark in riskplan.check_case(case):
    print(remark)
planners = ["do-nothing", "periodic", "reliability-threshold", "pbvi:rounds=4", "ppo:steps=60000"]
print(riskplan.compare(case, planners, episodes=2000, floor=False))

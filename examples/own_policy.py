"""Score a plain function and your own stable-baselines3 model. Needs the `rl` extra."""

import numpy as np
from stable_baselines3 import A2C

import riskplan

case = riskplan.load_case("wind-component", {"horizon": 120})
NOTHING, INSPECT, REPAIR = range(3)


def every_two_years(situation):
    """A policy maps a batch of situations to one action each."""
    if situation.follow_up:
        return np.where(situation.last_outcome >= 4, REPAIR, NOTHING)
    return np.full(len(situation), INSPECT if situation.period % 24 == 0 else NOTHING)


# Rewards are already discounted, so gamma is 1. This is far too little training to learn much.
model = A2C("MlpPolicy", riskplan.make_sb3_env(case, 32), gamma=1.0, seed=0).learn(5000)

entries = {"mine": every_two_years, "a2c": model, "paper": "rule-3"}
print(riskplan.compare(case, entries, episodes=500, floor=False))

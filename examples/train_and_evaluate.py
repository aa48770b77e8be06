"""Train a policy, save it, and score it on episodes that it has never seen. Needs the `rl` extra."""

import riskplan

plan = riskplan.plan("fatigue-element", "ppo", steps=40_000, seed=1)
riskplan.save_policy(plan, "fatigue.policy")

saved = riskplan.load_policy("fatigue.policy", "fatigue-element")
on_model = riskplan.evaluate("fatigue-element", saved)
on_physics = riskplan.evaluate("fatigue-element", saved, truth="physics", episodes=20_000)
print(f"on the model {on_model.cost:.2f}, on the physics {on_physics.cost:.0f} ± {on_physics.stderr:.0f}")

"""Price flats from their size and their distance to town, in euros a night, from sales alone."""

import gymnasium as gym
import scipy.stats

import threshenv
from threshenv_agents import make_agent, run


def draw_flat(rng):
    return rng.uniform(-1, 1), 2 * rng.beta(2, 4) - 1


def worth(flat):
    size, distance = flat
    return 90 + 40 * size + 25 * (1 - distance) ** 2


flats = threshenv.ContextualInstance(draw_flat, worth, scipy.stats.gumbel_r(0, 8), max_value=300)
print(f"a small flat in town is best at {flats.best_threshold([-1, -1]) * flats.scale:.0f}")

env = gym.make("threshenv/Contextual-v0", instance=flats, horizon=5000)
for name in ("contextual", "pooled-zooming"):  # the second takes no features, and plays blind
    report = run(make_agent(name), env, seed=0)
    print(f"{name} lost {report.regret / report.queries * flats.scale:.2f} a night")

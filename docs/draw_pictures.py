"""Draw the picture of each environment's page: python docs/draw_pictures.py"""

from pathlib import Path

import gymnasium as gym
from matplotlib.image import imsave

from threshenv_agents import make_agent, run

PICTURES = {
    "online": ("Online", "guarded-zooming", {}),
    "online-hard": ("OnlineHard", "poly-inf", {}),
    "online-adversarial": ("OnlineAdversarial", "tsallis-inf", {"adversary": "undercut"}),
    "offline": ("Offline", "sequential-halving", {"instance": "hiring"}),
    "offline-hard": ("OfflineHard", "elimination", {"budget": 10**6}),
    "offline-needle": ("OfflineNeedle", "discretization", {}),
    "contextual": ("Contextual", "contextual", {}),
    "stock": ("Stock", "paced-ucb", {}),
}

if __name__ == "__main__":
    for page, (name, agent, arguments) in PICTURES.items():
        env = gym.make(f"threshenv/{name}-v0", render_mode="rgb_array", **arguments)
        run(make_agent(agent), env, seed=0)
        path = Path(__file__).parent / "pictures" / f"{page}.png"
        imsave(path, env.render(), metadata={"Software": None})

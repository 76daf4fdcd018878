"""The environment ids."""

from typing import Any

import gymnasium as gym

# id: (which environment, its preset arguments)
ENVIRONMENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "threshenv/Offline-v0": ("Offline", {}),
    "threshenv/OfflineHard-v0": ("Offline", {"instance": "hard"}),
    "threshenv/OfflineNeedle-v0": ("Offline", {"instance": "needle"}),
    "threshenv/Online-v0": ("Online", {}),
    "threshenv/OnlineHard-v0": ("Online", {"instance": "hard"}),
    "threshenv/OnlineAdversarial-v0": ("Online", {"adversary": "evasive"}),
    "threshenv/Contextual-v0": ("Contextual", {}),
    "threshenv/Stock-v0": ("Stock", {}),
}


def register_environments() -> None:
    for env_id, (kind, preset) in ENVIRONMENTS.items():
        gym.register(
            env_id,
            entry_point=f"threshenv.envs.{kind.lower()}:{kind}Env",
            vector_entry_point=f"threshenv.envs.vector:{kind}VectorEnv",
            kwargs=preset,
            # The environments check actions and call order themselves, in less time than the
            # two wrappers that would do it take to forward a step.
            order_enforce=False,
            disable_env_checker=True,
        )

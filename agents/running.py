"""The one run loop."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker

from threshenv import OfflineEnv, OnlineEnv, Report, checks
from threshenv.envs.episode import BLOCK

from .batched import BatchAgent
from .compiled import CompiledAgent
from .protocol import Agent, not_an_agent, require_recommend

_AGENT_STREAM = 0x6167656E74  # any key that `SeedSequence.spawn` will not reach
_WORK_PER_CALL = 2**22  # arms times rounds in one compiled call, so that Ctrl-C is heard soon


def run(
    agent: Agent, env: gym.Env[Any, Any], seed: int | None = None, *, fast: bool = True
) -> Report:
    """Play one episode and return its report.

    The environment is reset with `seed`, and the agent gets an independent stream derived from
    it. Where it can, the fast path plays compiled rounds or whole batches without `env.step`;
    `fast=False`, or any wrapper around `env`, makes every query go through `env.step`.
    """
    return Match(agent, env, seed, fast=fast).finish()


class Match:
    """An agent's episode, which can be paused to look at the score."""

    def __init__(
        self, agent: Agent, env: gym.Env[Any, Any], seed: int | None, *, fast: bool = True
    ) -> None:
        core = env.unwrapped if isinstance(env, gym.Env) else None
        if not isinstance(core, (OfflineEnv, OnlineEnv)):
            raise ValueError(f"run needs a threshenv environment from gym.make, got {env!r}")
        if (env.action_space, env.observation_space) != (core.action_space, core.observation_space):
            raise ValueError("agents play thresholds: remove wrappers that change the spaces")
        if fault := not_an_agent(agent):
            raise ValueError(fault)
        if seed is not None:
            seed = checks.whole_number("seed", seed, 0, 2**128)
        require_recommend(agent, core._world.bare_task)

        self._agent: Any = agent
        self._env, self._core = env, core
        env.reset(seed=seed)
        stream = np.random.SeedSequence(seed, spawn_key=(_AGENT_STREAM,))
        agent.reset(core.task, np.random.default_rng(stream))
        self.episode = core._episode
        self._cut_short = False
        self._play = self._fastest_path() if fast and _is_bare(env) else self._play_steps

    def play_until(self, queries: int) -> None:
        """Play until `queries` are made (a batch may overshoot) or the agent has finished."""
        self._play(min(queries, self.episode.task.steps))

    def finish(self) -> Report:
        self.play_until(self.episode.task.steps)
        if isinstance(self._core, OfflineEnv) and not self._cut_short:
            if self.episode.left:
                self._core.recommend(self._agent.recommend())
            else:
                self._env.step(np.array([self._agent.recommend()]).ravel())
        return self._core.report()

    def _fastest_path(self) -> Callable[[int], None]:
        if _plays_as(self._agent, CompiledAgent) and self.episode.can_play():
            return self._play_compiled
        if _plays_as(self._agent, BatchAgent):
            return self._play_batches
        return self._play_steps

    def _play_compiled(self, until: int) -> None:
        policy, rng = self._agent._policy(), self._agent._rng
        most = max(1, min(BLOCK, _WORK_PER_CALL // policy.arms.shape[1]))
        while self.episode.queries < until:
            self.episode.play(policy, rng.random(min(most, until - self.episode.queries)))

    def _play_batches(self, until: int) -> None:
        assert isinstance(self._core, OfflineEnv)
        while not self._agent.finished and self.episode.queries < until:
            self._agent._finish_batch(self._core.query(*self._agent._batch))

    def _play_steps(self, until: int) -> None:
        agent, step, offline = self._agent, self._env.step, self.episode.task.offline
        act, observe, wrapped = agent.act, agent.observe, self._env is not self._core
        for _ in range(until - self.episode.queries):
            if self._cut_short or (offline and getattr(agent, "finished", False)):
                return
            # Wrappers may expect a member of the action space; the environment takes a float.
            observation, _, _, truncated, _ = step(np.atleast_1d(act()) if wrapped else act())
            threshold, feedback, accepted, _ = observation.tolist()
            observe(threshold, feedback, accepted > 0)
            self._cut_short = truncated


def _is_bare(env: Any) -> bool:
    """Whether nothing would notice that `step` is not called."""
    while type(env) in (OrderEnforcing, PassiveEnvChecker):
        env = env.env
    return type(env) in (OfflineEnv, OnlineEnv) and "step" not in vars(env)


def _plays_as(agent: Any, base: Any) -> bool:
    """Whether `agent` is a `base` whose `act` and `observe` nobody has replaced."""
    return isinstance(agent, base) and all(
        getattr(getattr(agent, name), "__func__", None) is getattr(base, name)
        for name in ("act", "observe")
    )

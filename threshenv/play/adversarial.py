"""The world in which an adversary chooses each round's instance."""

import copy
from typing import Any

import numpy as np

from .._types import Floats, Ints
from ..adversaries import Adversary
from ..adversaries.base import FirstAdversary
from ..compilation import Roster, compiled, is_compiled
from ..compilation.classes import opaque_objects
from ..model.instance import Instance
from ..model.maximize import maximize
from .menus import Declaration, OpenMenu, TableMenu
from .records import Task
from .world import Episode, World, informed, stream

NOT_CHOSEN = -1


class AdversarialEpisode(Episode):
    """The sum of past utilities is a count for each instance, so regret is exact."""

    earned = 0.0  # Σ U_t(γ_t)
    #: The instance of the round played last or, before any, of the first.
    latest = NOT_CHOSEN

    def __init__(self, task: Task, rng: np.random.Generator, menu: TableMenu | OpenMenu) -> None:
        super().__init__(task, rng)
        self.menu, self.counts = menu, np.zeros(len(menu.instances))

    def record(self, thresholds: Floats, *played: Any) -> None:
        (positions,) = played
        self.earned += self.menu.total_utility(positions, thresholds)
        counts = np.bincount(positions, minlength=self.counts.size).astype(np.float64)
        counts[: self.counts.size] += self.counts
        self.counts, self.latest = counts, positions.item(-1)

    def mean_utility(self, thresholds: Floats) -> Floats:
        if not self.queries:
            return self.menu.instances[self.latest]._utility(thresholds)
        out = np.zeros(thresholds.size)
        self.menu.add_utilities(self.counts / self.queries, thresholds, out)
        return out

    def best(self) -> tuple[float, float]:
        return maximize(self.mean_utility, self.menu.breakpoints)

    def regret(self) -> float:
        return self.queries * self.best()[1] - self.earned


@compiled(checked=False)
class AdversarialWorld(World):
    """Its draws are uniforms, which the instance chosen turns into a value."""

    runs_users_code = True

    def __init__(self, task: Task, adversary: Adversary) -> None:
        self.adversary = adversary
        declared = adversary.setting, adversary.lipschitz, adversary.posted_price
        self.bare_task = informed(task, *declared)
        self._tables: TableMenu | None = None

    def allocate(self, count: int, block: int) -> None:
        self.adversaries = Roster(count, choose=(int,), observe=(float, float, None))
        self.menus = Roster(
            count, position=(int, int), value=(int, float, float), pay=(int, float, float, float)
        )
        self.chosen = np.full(count, NOT_CHOSEN)
        self.positions: Ints = np.zeros((count, block + 8), np.int64)

    def start(self, i: int, rng: np.random.Generator, shared: bool) -> AdversarialEpisode:
        draws, first = stream(rng, shared), isinstance(self.adversary, FirstAdversary)
        adversary = copy.copy(self.adversary) if first else copy.deepcopy(self.adversary)
        adversary.reset(self.bare_task.steps, rng if first else stream(rng, shared))
        menu = self.tables_for(adversary) or OpenMenu(adversary, self.bare_task, draws)
        self.adversaries[i], self.menus[i], self.chosen[i] = adversary, menu, NOT_CHOSEN
        return AdversarialEpisode(self.bare_task, draws, menu)

    def tables_for(self, adversary: Adversary) -> TableMenu | None:
        """Its instances in tables, if it is compiled and they can be."""
        if isinstance(adversary, FirstAdversary):
            if self._tables is None:
                self._tables = TableMenu(adversary.instances, len(adversary.instances), False)
            return self._tables
        if not is_compiled(adversary):
            return None
        listed = list(adversary.instances)
        others = [each for each in dict.fromkeys(opaque_objects(adversary)) if each not in listed]
        known, every = self._tables, listed + others
        if known is None or (known.listed, known.instances) != (len(listed), every):
            declaration = Declaration(self.bare_task)
            fit = (isinstance(each, Instance) and TableMenu.can_hold(each) for each in every)
            if not every or not all(fit) or any(map(declaration.breach, every)):
                return None  # an open menu names the breach, if it comes to it
            self._tables = TableMenu(every, len(listed), True)
        return self._tables

    def draw(self, i: int, episode: AdversarialEpisode, size: int) -> Floats:
        if isinstance(episode.menu, OpenMenu):
            return np.zeros(size)
        if isinstance(self.adversary, FirstAdversary):
            return episode.rng.random(size)
        # Every other uniform is the reward's noise, as on an open menu, and these have none.
        return episode.rng.random(2 * size)[::2]

    def played(self, i: int, slots: slice) -> tuple[Any, ...]:
        return (self.positions[i, slots].copy(),)

    def instance(self, i: int, episode: AdversarialEpisode, playing: bool) -> Instance:
        if playing or isinstance(self.adversary, FirstAdversary):  # a user's may have run out
            episode.latest = self.choice(i)
        else:
            episode.catch_up()
        return episode.menu.instances[episode.latest]

    def first_task(self) -> Task:
        return self.bare_task

    @compiled
    def choice(self, i: int) -> int:
        if self.chosen[i] == NOT_CHOSEN:
            self.chosen[i] = self.menus[i].position(self.adversaries[i].choose())
        return self.chosen[i]

    @compiled
    def value(self, i: int, slot: int, draw: float) -> float:
        return self.menus[i].value(self.choice(i), draw)

    @compiled
    def pay(self, i: int, slot: int, threshold: float, value: float) -> float:
        return self.menus[i].pay(self.chosen[i], threshold, value)

    @compiled
    def observe(self, i: int, slot: int, threshold: float, value: float) -> bool:
        self.adversaries[i].observe(threshold, value)
        self.positions[i, slot], self.chosen[i] = self.chosen[i], NOT_CHOSEN
        return True

"""An optimist with a guard against change."""

import math

import numpy as np

from threshenv import Task, compiled

from ..confidence import sample_variance
from ..grids import lacks_lipschitz, warn_of_no_lipschitz
from ..protocol import require_online, require_setting
from .arm_agent import ArmAgent
from .cells import Cells
from .hedge import Hedge
from .ladder import Ladder, whole_range

# Why an offer was made. It stands in for the probability, which only the hedge's offers have.
LEAD, PROBE, CHALLENGE = -1.0, -2.0, -3.0
BANDS = 4  # equal parts of [0, 1], each with its own bet on the probes
MOST_BOOST = 12.0  # how much more often a band is probed while its bet is winning
STRIKES = 3


@compiled(checked=False)
class GuardedZooming(ArmAgent):
    """Zooms while the world stands still, and restarts or hedges once it moves. Needs no horizon.

    Needs either setting, or g = γ; the instance may change every round.
    Guarantees nothing: its parts are known ones, but the whole has no proof.

    It plays as `pooled-zooming` for a posted price, and else much as `zooming` would with the
    rounds so far for a horizon. The leading cell's index h bounds what any threshold earns, as
    long as nothing changes. In a share min(0.13 / t^⅓, 1%) of rounds it probes a random cell. A
    probe that pays becomes a challenger, and is played for as long as it has earned more than h a
    round, so a false hope costs about one round's earnings. There are three alarms:

    - some point's lower bound, at 4 standard errors and taken at any time so far, is above h;
    - a bet that feedback falls short of those lower bounds has won too much;
    - a bet that the probes in some quarter of [0, 1] earn more than h has won too much. That
      catches an adversary who punishes a good threshold as soon as it is played often.

    At an alarm it forgets all cells. At the third kind, or at the third restart in quick
    succession, it plays a Tsallis-INF that needs no horizon until the run is ten times as long.
    """

    def reset(self, task: Task, rng: np.random.Generator, ladder: Ladder | None = None) -> None:
        require_online(self, task)
        if not task.posted_price:
            require_setting(self, task)
        if lacks_lipschitz(task):
            warn_of_no_lipschitz(self, "may miss a narrow peak")
        super().reset(task, rng)
        self.posted_price, self.ladder = task.posted_price, ladder or whole_range(task)
        self.cells = Cells(task, self.ladder, coarsest=0.5 if lacks_lipschitz(task) else 2.0)
        self.hedge = Hedge(task, self.ladder)
        self.round = self.alarms = self.strikes = self.hedge_until = self.challenger = 0
        self.reason, self.probe_rate = LEAD, 0.01
        # Where sales are reported sooner than refusals, a run of either proves nothing. A caller
        # who knows how far answers overtake each other sets this, and the alarms allow for it.
        self.disorder = 0.0
        self.shortfall, self.probe_wealth = 0.0, np.ones(BANDS)  # the first is a log of wealth

    def threshold_of(self, arm: int) -> float:
        return self.ladder.threshold(arm % self.ladder.size)

    def probability_of(self, arm: int) -> float:
        return self.reason

    def choose(self) -> int:
        """An arm is a tick, plus the ladder's size for each alarm so far."""
        self.round += 1
        if self.round % 1024 == 0:
            self.probe_rate = min(0.13 / self.round ** (1 / 3), 0.01)
        if self.round <= self.hedge_until:
            tick, self.reason = self.hedge.draw(self.rng.random())
        else:
            place, self.reason = self.pick_cell()
            tick = self.cells.offer(place)
        return self.alarms * self.ladder.size + tick

    def pick_cell(self) -> tuple[int, float]:
        cells, uniform = self.cells, self.rng.random()
        if cells.size == 0:
            return cells.favourite(), LEAD
        hurdle = cells.table[cells.leader].index
        if uniform < self.probe_rate * MOST_BOOST:
            place = int(self.rng.random() * cells.size)
            cell = cells.table[place]
            could_lead = not self.posted_price or (
                cell.point > 0 and cell.point + cell.width > hurdle
            )
            is_due = uniform < self.probe_rate * self.probe_wealth[band_of(cell.point)]
            if is_due and could_lead and place != cells.leader:
                cell.credit = max(cell.credit, 0.0)
                return place, PROBE
        cell = cells.table[self.challenger]
        if cell.credit > 0 and self.challenger != cells.leader:
            # It pays in advance, so late answers cannot let it overspend.
            cell.credit -= hurdle * (cells.answered + 1000) / (cells.offered + 1000)
            return self.challenger, CHALLENGE
        return cells.favourite(), LEAD

    def learn(self, arm: int, probability: float, feedback: float, accepted: bool) -> None:
        alarms_then, tick = divmod(arm, self.ladder.size)
        if probability > 0:
            self.hedge.learn(tick, probability, feedback, accepted)
        elif alarms_then == self.alarms:  # an older answer tells of a world that has gone
            place = self.cells.place_of(tick)
            self.cells.learn(place, feedback, accepted)
            self.watch(place, probability, feedback)

    def watch(self, place: int, reason: float, feedback: float) -> None:
        cells = self.cells
        cell, hurdle = cells.table[place], cells.table[cells.leader].index
        if reason != LEAD:
            cell.credit = min(cell.credit + feedback, 30 * hurdle)
            if cell.credit > 0:
                self.challenger = place
        if reason == PROBE:
            band = band_of(cell.point)
            wealth = min(self.probe_wealth[band] * (1 + feedback / hurdle) / 2, 1e100)
            self.probe_wealth[band] = max(wealth, 1.0)
            if wealth > 1 and math.log(wealth / (300 + self.round / 10)) > self.disorder / 50:
                self.restart(STRIKES)
                return

        reach = cell.point if self.posted_price else 1.0  # the most that one round can pay
        if cell.proven > 0:
            stake = 0.3 / max(reach - cell.proven, reach / 20)
            gain = math.log1p(stake * (cell.proven - feedback))
            self.shortfall = max(self.shortfall + gain, 0.0)
            # The bar rises with time, so that the chances of a false alarm have a small sum.
            excess = self.shortfall - 0.3 * self.disorder
            if gain > 0 and excess > 11 and excess > math.log(10 * (100 + cells.offered) ** 2):
                self.restart(1)
                return
        # Refusals may be on their way. A challenger, which has to pay its way, has few offers open.
        unseen = max(self.disorder, 2 * cell.waiting)
        if reason == CHALLENGE:
            unseen = min(self.disorder, 2 * cell.waiting)
        count = cell.answers + unseen
        variance = sample_variance(cell.answers, cell.total, cell.squares)
        lower = (cell.total - 8 * reach) / count - 4 * math.sqrt(variance / count)
        cell.proven = max(cell.proven, lower)
        if cell.proven > hurdle:
            cells.rate(place)  # in a batch of late answers, the hurdle may only be out of date
            if reason == CHALLENGE or cell.proven > cell.index:
                self.restart(1)

    def restart(self, strikes: int) -> None:
        if strikes < STRIKES and self.cells.offered > 500 + 2 * self.round ** (2 / 3):
            strikes = -1  # the cells lasted long enough to pay for learning them
        self.strikes = min(max(self.strikes + strikes, 0), STRIKES)
        if self.strikes == STRIKES:
            self.hedge_until = 10 * self.round
        self.alarms += 1
        self.shortfall, self.challenger = 0.0, 0
        self.cells.forget()


def band_of(point: float) -> int:
    return min(int(point * BANDS), BANDS - 1)

"""The offers that wait for their answers, which may come late and in any order."""

import numpy as np

from threshenv import Task, compiled

_SAME_THRESHOLD = 1e-9  # as after a trip through other units
_SAME_REWARD = 1e-6  # as in float32
_CLOSED = -1.0
_OFFER = np.dtype([("threshold", np.float64), ("arm", np.int64), ("probability", np.float64)])


class UnknownOffer(ValueError):
    def __str__(self) -> str:
        return (
            "observe() takes a threshold from the last act(), or from an earlier one that has had "
            f"no answer; {self.args[0]!r} is neither"
        )


class ImpossibleFeedback(ValueError):
    def __str__(self) -> str:
        threshold, feedback, accepted = self.args
        if not 0 <= feedback <= 1:
            return f"feedback must be in [0, 1], got {feedback!r}"
        if not accepted:
            return f"a refusal pays 0, but the feedback is {feedback!r}"
        return f"a sale pays the posted price of {threshold!r}, but the feedback is {feedback!r}"


def check_feedback(threshold: float, feedback: float, accepted: bool, posted: bool) -> None:
    paid = threshold if posted else feedback
    if not 0 <= feedback <= 1 or abs(feedback - accepted * paid) > _SAME_REWARD:
        raise ImpossibleFeedback(threshold, feedback, accepted)


@compiled(checked=False)
class Offers:
    """Each open offer's threshold, its arm, and the probability with which that was chosen.

    The newest stands apart, so that play without delay never touches the arrays. The others lie
    in order of age between `first` and `last`.
    """

    def __init__(self, task: Task) -> None:
        self.posted_price = task.posted_price
        self.threshold, self.arm, self.probability = _CLOSED, 0, 1.0
        self.older, self.first, self.last = np.zeros(0, _OFFER), 0, 0

    def add(self, threshold: float, arm: int, probability: float) -> None:
        if self.threshold != _CLOSED:
            self._shelve_the_newest()
        self.threshold, self.arm, self.probability = threshold, arm, probability

    def answer(self, threshold: float, feedback: float, accepted: bool) -> tuple[int, float]:
        """Close the oldest offer of this threshold. Returns its arm and its probability."""
        place = self._place_of(threshold) if self.first < self.last else -1
        is_newest = self.threshold != _CLOSED and abs(threshold - self.threshold) <= _SAME_THRESHOLD
        if place < 0 and not is_newest:
            raise UnknownOffer(threshold)
        check_feedback(threshold, feedback, accepted, self.posted_price)
        if place < 0:
            self.threshold = _CLOSED
            return self.arm, self.probability
        older = self.older
        older[place]["threshold"] = _CLOSED
        while self.first < self.last and older[self.first]["threshold"] == _CLOSED:
            self.first += 1
        return older[place]["arm"], older[place]["probability"]

    def _place_of(self, threshold: float) -> int:
        older = self.older
        for place in range(self.first, self.last):
            if abs(older[place]["threshold"] - threshold) <= _SAME_THRESHOLD and threshold > -0.5:
                return place
        return -1

    def _shelve_the_newest(self) -> None:
        if self.last == self.older.size:  # drop the closed ones, and leave room for as many again
            still_open = 0
            for place in range(self.first, self.last):
                if self.older[place]["threshold"] != _CLOSED:
                    self.older[still_open] = self.older[place]
                    still_open += 1
            roomier = np.empty(2 * still_open + 16, self.older.dtype)
            for place in range(still_open):
                roomier[place] = self.older[place]
            self.older, self.first, self.last = roomier, 0, still_open
        offer = self.older[self.last]
        offer["threshold"], offer["arm"] = self.threshold, self.arm
        offer["probability"] = self.probability
        self.last += 1

"""The offer that waits for its answer."""

from threshenv import Task, compiled

from .protocol import BadObservation


@compiled(checked=False)
class Offers:
    def __init__(self, task: Task) -> None:
        self.threshold, self.arm, self.probability = -1.0, 0, 1.0

    def add(self, threshold: float, arm: int, probability: float) -> None:
        self.threshold, self.arm, self.probability = threshold, arm, probability

    def answer(self, threshold: float, feedback: float, accepted: bool) -> tuple[int, float]:
        """Close the offer. Returns its arm, and the probability with which that was chosen."""
        if threshold != self.threshold or threshold < 0 or not 0 <= feedback <= 1:
            raise BadObservation(threshold, self.threshold, feedback)
        self.threshold = -1.0
        return self.arm, self.probability

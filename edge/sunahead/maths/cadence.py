"""The pace of work that need not be done in every frame."""


class Cadence:
    """What has been learned for longer changes more slowly, so the waits grow up to a limit."""

    def __init__(self, longest_s: float, share: float) -> None:
        """Until then, a wait is this `share` of the time that has been watched."""
        self._longest_s, self._share = longest_s, share
        self._watched_s = self._waited_s = 0.0

    def due_s(self, step_s: float) -> float:
        """Let `step_s` pass. Returns the time that the work now stands for, or 0 if it can wait."""
        self._watched_s += step_s
        self._waited_s += step_s
        if self._waited_s < min(self._share * self._watched_s, self._longest_s):
            return 0.0
        waited_s, self._waited_s = self._waited_s, 0.0
        return waited_s

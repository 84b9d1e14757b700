"""What to leave undone when frames take too long: DMD first, then the oldest frames."""

_SHORTEST_REST = 4
_LONGEST_REST = 64


class LoadShedder:
    """After a late frame DMD rests for some frames, and for longer each time it fails again."""

    def __init__(self) -> None:
        self._rest_left = 0
        self._next_rest = _SHORTEST_REST
        self._last_cost_s = 0.0

    @property
    def shedding(self) -> bool:
        return self._rest_left > 0

    def admit(self, waiting: int, budget_s: float) -> int:
        """How many of the newest waiting frames to process. Together they get one budget."""
        affordable = int(budget_s / self._last_cost_s) if self._last_cost_s else waiting
        admitted = min(waiting, max(1, affordable))
        if waiting > 1:
            self._rest_left = max(self._rest_left, admitted, _SHORTEST_REST)
        return admitted

    def record(self, cost_s: float, budget_s: float) -> None:
        self._last_cost_s = cost_s
        late = cost_s > budget_s
        if self.shedding:
            self._rest_left = max(self._rest_left - 1, _SHORTEST_REST if late else 0)
        elif late:
            self._rest_left = self._next_rest
            self._next_rest = min(2 * self._next_rest, _LONGEST_REST)
        else:
            self._next_rest = _SHORTEST_REST

"""The order in which the induction shows its conjectures."""

from heapq import heappop, heappush


class Agenda:
    """The least likely comes first, and then the others of its topic, whose windows are much the same."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int]] = []
        self._waiting: dict[int, list[int]] = {}
        self._topic = 0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def push(self, number: int, evidence: float, topic: int) -> None:
        heappush(self._heap, (evidence, topic))
        self._waiting.setdefault(topic, []).append(number)

    def pop(self) -> int:
        while self._topic not in self._waiting:
            _, self._topic = heappop(self._heap)
        number = self._waiting[self._topic].pop()
        if not self._waiting[self._topic]:
            del self._waiting[self._topic]
        return number

"""Finds what a broker has dropped, by comparing its retained messages with what was heard.

A broker drops messages, at any QoS and without a word, once its queue for a client is full. So the
retained messages are read again and again. The time from one reading to the next is a round.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from allrelay.serve.mqtt.jmri import UNKNOWN, WORDS

# Characters heard in one round that make a flood. A broker's queue fills only after the TCP buffers,
# which hold more than this, and all that they hold is delivered.
_FLOOD = 32_000
# A flood casts doubt on its own round, on the next, which may hold its tail, and on one more, by which
# the topics in that tail are quiet.
_DOUBTFUL_ROUNDS = 3
_MEANINGFUL = {*WORDS["sensor"], *WORDS["turnout"]}


class Finding(NamedTuple):
    topic: str
    retained: str | None
    """None if the broker has nothing on the topic."""
    certain: bool
    """The retained message is the latest. Otherwise it may be older than one that was not retained."""


@dataclass
class _History:
    last: str | None = None
    seen: set[str] = field(default_factory=set)
    """The payloads since the retained message was last known to be the latest, with that one."""
    doubted: bool = False


def _word(payload: str) -> str:
    return word if (word := payload.strip()) in _MEANINGFUL else UNKNOWN


class Audit:
    """Of one connection. `topics` are the plant's inputs."""

    def __init__(self, topics: Iterable[str]) -> None:
        self._histories = {topic: _History() for topic in topics}
        self._spoken: set[str] = set()
        self._traffic = self._doubtful_rounds = 0

    def note(self, topic: str, payload: str, *, retained: bool, echo: bool = False) -> None:
        """Take note of a message. An `echo` is one that the plant has sent itself."""
        if not (retained or echo):
            self._traffic += len(topic) + len(payload)
        if history := self._histories.get(topic):
            history.last, history.doubted = _word(payload), False
            history.seen.add(history.last)
            if not retained:
                self._spoken.add(topic)

    def end_round(self, retained: Mapping[str, str]) -> list[Finding]:
        """A topic that spoke in this round waits for the next, as its reading may be from before that."""
        if self._traffic > _FLOOD:
            self._doubtful_rounds = _DOUBTFUL_ROUNDS
        findings = list(self._compare(retained))
        self._doubtful_rounds = max(0, self._doubtful_rounds - 1)
        self._traffic = 0
        self._spoken.clear()
        return findings

    def _compare(self, retained: Mapping[str, str]) -> Iterator[Finding]:
        for topic, history in self._histories.items():
            if topic in self._spoken:
                continue
            kept = _word(retained[topic]) if topic in retained else None
            if kept is not None and (kept == history.last or kept not in history.seen):
                if kept != history.last or history.doubted:
                    yield Finding(topic, kept, certain=True)
                history.last, history.seen, history.doubted = kept, {kept}, False
            elif self._doubtful_rounds and history.last is not None and not history.doubted:
                history.doubted = True
                yield Finding(topic, kept, certain=False)

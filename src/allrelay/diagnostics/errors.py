"""The exceptions that the package raises."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from allrelay.diagnostics.report import Diagnostic


class Error(Exception):
    """The base of every error that allrelay raises of its own."""


class CircuitError(Error):
    """The text is wrong. `diagnostics` holds every error that was found."""

    def __init__(self, diagnostics: Iterable["Diagnostic"]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)
        self.sought: tuple[str, ...] = ()
        """For the package's own use: each file that was read or looked for."""

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class UnknownName(Error, KeyError):
    """No device has this name. The message offers the nearest."""

    def __str__(self) -> str:
        return str(self.args[0])


class SnapshotError(Error, ValueError):
    """A snapshot is damaged, or belongs to another circuit."""


class Misbehavior(Error):
    """The circuit did something wrong at `time` seconds. `names` are the devices or trains concerned."""

    def __init__(
        self, diagnostic: "Diagnostic", time: float, names: Iterable[str] = (), what: str = ""
    ) -> None:
        from allrelay.diagnostics.report import in_own_file  # which needs the errors above

        self.diagnostic = in_own_file(diagnostic)
        self.time = time
        self.names = tuple(names)
        super().__init__(self.diagnostic, time, self.names)
        # The attributes from here on, those of the subclasses included, are for the package's own use.
        self.what = what or diagnostic.message
        """The message without the time."""
        self.identity: tuple[object, ...] = (type(self).__name__, self.what)
        """What two runs have in common if they go wrong in the same way."""
        self.step: Any = None
        """The `Step` during which it happened, if there was one."""

    def __str__(self) -> str:
        return str(self.diagnostic)


class ShortCircuit(Misbehavior):
    """A battery is bridged."""


class Buzz(Misbehavior):
    """The relays never come to rest."""


class RuleBroken(Misbehavior):
    """A rule does not hold. `names` are the titles of all that broke together."""

    def __init__(self, *args: Any, rules: Iterable[Any] = (), **options: Any) -> None:
        super().__init__(*args, **options)
        self.rules = tuple(rules)
        """The `Rule` of each of those names."""
        self.identity = ("RuleBroken", *self.names[:1])


class Accident(Misbehavior):
    """A train came to harm."""

    def __init__(
        self, *args: Any, kind: str = "", node: str = "", switch: str | None = None, **options: Any
    ) -> None:
        super().__init__(*args, **options)
        self.kind = kind
        """One of "collision", "moves-under", "moves-ahead", "misplaced" and "derailment".

        A run through points counts as a derailment.
        """
        self.node, self.switch = node, switch


class Refused(Misbehavior):
    """A lock refused a move. The simulation can go on."""


class StepFailed(Misbehavior):
    """A step of a scenario did not get what it expected."""

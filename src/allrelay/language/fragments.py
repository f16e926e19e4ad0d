"""Steps and conditions read later, against a finished netlist: scripts, and text from Python."""

from collections.abc import Iterable
from functools import cached_property

from allrelay.diagnostics import CircuitError, Mistake, Report, UnknownName
from allrelay.language.blocks import Reading, Statement
from allrelay.language.decode import decode
from allrelay.language.lines import statements
from allrelay.language.names import Names, Unknown
from allrelay.language.parser import parse
from allrelay.language.quoting import write_name
from allrelay.language.scope import Scope
from allrelay.language.steps import StepReader
from allrelay.netlist import Condition, Netlist, Step, fold


class _Raising(Report):
    """For the argument of a call, which has no place to point to."""

    def record(self, mistake: Mistake) -> None:
        raise (UnknownName if isinstance(mistake, Unknown) else ValueError)(
            mistake.diagnostic.message
        ) from None


class Fragments:
    """`trains` are the names of the trains that the text may speak of."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        self._names = Names.of(netlist)

    @cached_property
    def _runs(self) -> dict[tuple[str, str], Statement]:
        reading = Reading(Report())
        reading.define_runs(self._netlist.runs)
        return reading.blocks

    def steps(self, text: str | bytes, path: str = "<steps>", trains: Iterable[str] = ()) -> list[Step]:
        """Raises `CircuitError`."""
        return self._steps(Report(), text, path, trains)

    def called_steps(self, text: str, trains: Iterable[str] = ()) -> list[Step]:
        """Raises `UnknownName`, or `ValueError` for anything else that is wrong."""
        return self._steps(_Raising(), text, "<call>", trains)

    def _steps(self, report: Report, text: str | bytes, path: str, trains: Iterable[str]) -> list[Step]:
        reading, steps = Reading(report), []
        with reading.report:
            source = decode(text, path)
            body = reading.body(source, statements(source, reading.report), "scenario")
            if any(statement.calls for statement in body):
                reading.blocks = self._runs
            for statement in body:
                reading.spend(reading.weigh(statement), statement.scope.whole)
            netlist = self._netlist
            steps = StepReader(reading, self._names.afresh(trains), netlist.rungs, netlist.layout).steps(body)
        reading.report.finish()
        return steps

    def _written(self, text: str) -> str:
        """One name or its negation may be given as it is shown, without backticks."""
        names = self._names
        for sign, shown in (("", text), ("!", text.removeprefix("!"))):
            if fold(shown) in names.devices or fold(shown) in names.conditions:
                return sign + write_name(shown)
            owner, part = self._netlist.undotted(shown)
            key = fold(owner)
            parts = [*(names.devices[key].parts if key in names.devices else ())]
            parts += names.aspects(key) if key in names.signals else ()
            if part and fold(part) in map(fold, parts):
                return f"{sign}{write_name(owner)}.{write_name(part)}"
        return text

    def condition(self, text: str, trains: Iterable[str] = ()) -> Condition:
        """Raises `UnknownName`, or `CircuitError` for anything else that is wrong."""
        report = Report()
        try:
            source = decode(" ".join(self._written(text).splitlines()), "<condition>")
            lines = list(statements(source, report))
            report.finish()
            if not lines:
                raise UnknownName("the condition is empty")
            scope = Scope(source, lines[0])
            return self._names.afresh(trains).present(parse(lines[0], source, "condition"), scope)
        except Unknown as mistake:
            raise UnknownName(mistake.diagnostic.message) from None
        except Mistake as mistake:
            raise CircuitError([mistake.diagnostic]) from None

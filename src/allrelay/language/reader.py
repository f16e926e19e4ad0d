"""Text to netlist. Declarations are read first, so that the order of statements never matters."""

import gc
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import cast

from allrelay.diagnostics import CircuitError, Mistake, Place, Report, Source, suggestion
from allrelay.language import devices, layout, track_plans
from allrelay.language.blocks import Reading, Statement
from allrelay.language.decode import decode, locate, read_source
from allrelay.language.layout_rules import read_choice
from allrelay.language.locks import read_lock, read_locking
from allrelay.language.names import Names
from allrelay.language.options import by_key, read_options
from allrelay.language.parser import STEP_WORDS, Syntax, outside_scenario
from allrelay.language.quantities import dimension_of
from allrelay.language.rungs import RungReader
from allrelay.language.scope import Scope, Word, checked_name, subtrees, token, traced
from allrelay.language.signals import read_signal
from allrelay.language.steps import StepReader
from allrelay.netlist import (
    KINDS,
    LOADS,
    Aim,
    Battery,
    Device,
    Lock,
    Netlist,
    Rule,
    Scenario,
    Settings,
    TrainBounds,
    fold,
    supplies,
)
from allrelay.netlist.conditions import fleeting
from allrelay.netlist.layout_rules import Choice, LayoutRules

STATEMENTS = (
    "battery", *KINDS, "signal", *devices.SETTINGS, *layout.OPTIONS, "section", "label", "rules", "trains",
    "include", "typical", "use", "scenario", "steps", "always", "never", "assume", "condition", "lock",
    "locking", "possible",
)  # fmt: skip


def read_file(path: str | os.PathLike[str]) -> Netlist:
    """Read a `.relay` file, or `example:NAME`. Raises `CircuitError`."""
    try:
        found = locate(os.fspath(path))
        source = read_source(found)
    except Mistake as mistake:
        raise CircuitError([mistake.diagnostic]) from None
    return _read(source, found, os.path.realpath(found))


def read_text(text: str | bytes, path: str = "<text>") -> Netlist:
    """Read text as if it were the file at `path`, which diagnostics show and includes start from."""
    try:
        source = decode(text, path)
    except Mistake as mistake:
        raise CircuitError([mistake.diagnostic]) from None
    return _read(source, Path(path))


def title_key(title: str) -> str:
    """The key by which scenarios' names are compared."""
    return " ".join(fold(title).replace("’", "'").split())


@contextmanager
def uncollected() -> Iterator[None]:
    """Pause the garbage collector. A reader keeps nearly all that it makes, so sweeps only cost time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _read(source: Source, path: Path, *real: str) -> Netlist:
    reading = Reading(Report())
    reading.files.update(dict.fromkeys(real))
    try:
        with uncollected():
            reading.read(source, path)
            return _Reader(reading).netlist()
    except CircuitError as error:
        error.sought = (*real, *reading.sought)
        raise


class _Reader:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.report = reading.report
        self.names = Names(reading.spend, self.report.excused)
        self.settings = Settings()
        self.batteries = self.names.batteries
        self.track: list[layout.Declared] = []
        self.choice = Choice()
        self.trains = TrainBounds()
        self._once: dict[str, Place] = {}
        self._claims: dict[str, tuple[str, Place]] = {}
        self._lamps: dict[str, list[Word]] = {}

    def netlist(self) -> Netlist:
        report, names = self.report, self.names
        kinds: dict[str, list[Statement]] = defaultdict(list)
        for statement in self.reading.written_out():
            kinds[statement.kind].append(statement)
        for statement in kinds["declaration"]:
            errors = len(report.errors)
            with report:
                self._declare(statement.tree, statement.scope)
            if len(report.errors) > errors:
                self.reading.lose(statement.scope.whole)
        for statement in kinds["named"]:
            with report:
                name = statement.scope.name(token(statement.tree, 0))
                names.unread[self._claim(name, "condition")] = (
                    name.text,
                    statement.tree.children[1],
                    statement.scope,
                )
        with report:
            supplies(self.batteries)
        circuitry = chain(
            (statement.scope.whole for statement in kinds["rung"] + kinds["signal"]),
            (battery.place for battery in self.batteries),
        )
        planned = track_plans.declare_implied(self.track, kinds["section"], circuitry, names)

        rows = [(statement.row, statement.scope) for statement in kinds["rung"] if statement.row]
        wiring = RungReader(names, report, rows)
        for row, scope in rows:
            wiring.survey(row, scope)
        wiring.name_local_wires()
        self._attach_lamps()
        for key, device in names.devices.items():
            if device.extra and device.stated("brake"):
                with report:
                    names.devices[key] = devices.with_brakes(device, names.devices)
        restricting = layout.listed_as_restricting(self.track)
        for statement in kinds["signal"]:
            with report:
                read_signal(statement, names, restricting, report)
        track_plans.declare_signals(planned, names)
        rungs = tuple([wiring.rung(row, scope) for row, scope in rows])
        wiring.warn()
        for key, (_, _, scope) in list(names.unread.items()):
            with report:
                names.named(key, scope.whole)
        names.refuse_lookalikes(report)
        track = layout.read_layout(self.track, kinds["section"] + kinds["label"], names, report)
        track = replace(track, trains=self.trains)
        if (place := self._once.get("trains")) and not track.sections and not report.errors:
            report.error(place, "there is no layout for these trains to run on")
        locks: list[Lock] = []
        for statement in kinds["lock"] + kinds["locking"]:
            with report:
                locks += (read_lock if statement.kind == "lock" else read_locking)(statement, names)
        rules, aims = self._rules(kinds["rule"])
        scenarios = self._scenarios(kinds["scenario"], StepReader(self.reading, names, rungs, track))
        signals, reservations = tuple(names.signals.values()), []
        if (place := self._once.get("rules")) and not report.errors:
            with report:
                if not track.sections:
                    raise Mistake(place, "there is no layout to take rules from")
                derived = LayoutRules(track, signals, self.choice)
                rules += derived.rules()
                aims += derived.aims()
                reservations = derived.reservations
        return Netlist(
            devices=tuple(names.devices.values()),
            batteries=tuple(self.batteries),
            rungs=rungs,
            settings=self.settings,
            signals=signals,
            conditions=tuple(names.conditions.values()),
            rules=tuple(rules),
            aims=tuple(aims),
            reservations=tuple(reservations),
            locks=tuple(locks),
            layout=track,
            scenarios=tuple(scenarios),
            runs=tuple(block.scope.whole for block in self.reading.blocks.values() if block.kind == "steps"),
            files=tuple(self.reading.files),
            warnings=report.finish(),
        )

    def _claim(self, name: Word, kind: str) -> str:
        """Devices, buses and conditions share one set of names. Only a bus may be declared again."""
        key = fold(name.text)
        if key in self._claims and (kind, self._claims[key][0]) != ("bus", "bus"):
            other, place = self._claims[key]
            raise Mistake(
                name.place, f"{name.text} is declared twice", *traced(place, f"here it is {devices.a(other)}")
            )
        self._claims[key] = (kind, name.place)
        return key

    def _declare(self, tree: Syntax, scope: Scope) -> None:
        groups = [
            [scope.word(item) for item in group.children] for group in subtrees(tree) if group.data == "words"
        ]
        options = cast(Syntax | None, tree.children[-1])
        first = groups[0].pop(0)
        kind = fold(first.text)
        if kind in (*devices.SETTINGS, "rules", "trains"):
            if self._once.setdefault(kind, scope.whole) is not scope.whole:
                raise Mistake(first.place, f"{kind} is set twice", (self._once[kind], "the first is here"))
            words = [word for group in groups for word in group]
            if len(groups) > 1 and groups[0]:  # a number such as 1,000 is parted at its comma
                words = [Word(scope.written(place := scope.place(tree)).split(maxsplit=1)[1], place)]
            if kind == "trains":
                self.trains = layout.read_train_bounds(words, options, scope)
            elif kind != "rules":
                self.settings = devices.with_setting(self.settings, kind, words, options, scope)
            elif [fold(word.text) for word in words] != ["from", "layout"]:
                raise Mistake(scope.whole, "write it as: rules from layout")
            else:
                self.choice = read_choice(options, scope)
            return
        if kind not in KINDS and kind not in STATEMENTS:
            if kind in STEP_WORDS:
                raise Mistake(first.place, outside_scenario(kind))
            hint = suggestion(kind, STATEMENTS, "; in a rung, join the elements with --")
            raise Mistake(first.place, f"{first.text} is not a kind of statement{hint}")
        if not groups[0]:
            raise Mistake(first.place, f"{kind} needs a name after it")
        declared = [checked_name(group[0]) for group in groups]
        if kind == "battery":
            self._battery(declared, groups, options, scope)
        elif kind in layout.OPTIONS:
            _check_commas(kind, groups)
            self.track += (layout.Declared(kind, name, options, scope) for name in declared)
        elif kind in KINDS:
            self._devices(kind, declared, groups, options, scope)
        else:
            raise Mistake(first.place, f"{kind} cannot come from an argument")

    def _devices(
        self, kind: str, declared: list[Word], groups: list[list[Word]], options: Syntax | None, scope: Scope
    ) -> None:
        fields, lamps = None, list[Word]()
        with self.report:
            _check_commas(kind, groups)
            fields, lamps = devices.device_fields(KINDS[kind], options, scope)
        for name, (written, *_) in zip(declared, groups, strict=True):
            with self.report:
                if kind in LOADS and dimension_of(written.text) == "resistance":
                    raise Mistake(name.place, f"({name.text}) is a resistor, so no load can have that name")
                key = self._claim(name, kind)
                self.names.devices[key] = Device(name.text, kind, name.place, **(fields or {}))
                if fields is None:
                    self.names.spoiled.add(key)
                if lamps:
                    self._lamps[key] = lamps

    def _attach_lamps(self) -> None:
        kinds = [kind.name for kind in KINDS.values() if kind.family == "lamp"]
        for key, words in self._lamps.items():
            with self.report:
                lamps = tuple(self.names.device(w, kinds, "only lamps can stand here").name for w in words)
                self.names.devices[key] = self.names.devices[key].with_lamps(lamps)

    def _battery(
        self, declared: list[Word], groups: list[list[Word]], options: Syntax | None, scope: Scope
    ) -> None:
        buses = tuple(self.names.buses.setdefault(self._claim(name, "bus"), name.text) for name in declared)
        _check_commas("battery", groups)
        if len(set(buses)) != len(buses) or len(buses) not in (2, 3) or not options:
            raise Mistake(
                scope.whole, "a battery has two or three buses and a voltage, as in: battery B, N: 12V"
            )
        given = by_key(read_options(options, scope, "a battery", ("voltage",)), scope.whole)
        self.batteries.append(Battery(buses, given["voltage"].quantity("voltage"), scope.whole))

    def _rules(self, statements: Iterable[Statement]) -> tuple[list[Rule], list[Aim]]:
        rules, aims = [], []
        for statement in statements:
            with self.report:
                tree, scope = statement.tree, statement.scope
                strict, kind = tree.children[0] is not None, fold(token(tree, 1))
                if kind == "possible":
                    if strict:
                        raise Mistake(
                            scope.whole, "possible speaks of a settled state, so it cannot be strict"
                        )
                    wanted = self.names.present(tree.children[3], scope)
                    aims.append(Aim(scope.title(token(tree, 2)), wanted, scope.whole))
                    continue
                condition = self.names.condition(tree.children[3], scope)
                if not strict and (term := fleeting(condition)):
                    raise Mistake(scope.whole, f"{term.how} lasts one round, so the rule must be strict")
                for known in ("always", "never", "assume"):
                    if kind == known:
                        rules.append(Rule(known, scope.title(token(tree, 2)), condition, strict, scope.whole))
        return rules, aims

    def _scenarios(self, statements: Iterable[Statement], reader: StepReader) -> list[Scenario]:
        scenarios: dict[str, Scenario] = {}
        for statement in statements:
            name, place = str(token(statement.tree, 0)), statement.scope.whole
            with self.report:
                name = statement.scope.title(token(statement.tree, 0))
            self.names.trains.clear()
            scenario = Scenario(name, tuple(reader.steps(statement.body)), place)
            if (first := scenarios.setdefault(title_key(name), scenario)) is not scenario:
                self.report.error(
                    place, f'there is a scenario "{name}" already', *traced(first.place, "the first is here")
                )
        return list(scenarios.values())


def _check_commas(kind: str, groups: list[list[Word]]) -> None:
    for group in groups:
        if len(group) > 1:
            rest = " ".join(word.text for word in group[1:])
            known = KINDS[kind].keywords if kind in KINDS else layout.OPTIONS.get(kind, ())
            if fold(group[1].text) in known or dimension_of(rest):
                raise Mistake(
                    group[1].place, f"options need a colon before them: {kind} {group[0].text}: {rest}"
                )
            advice = f"put a comma between names, or a colon before options: {group[0].text}, {rest}"
            raise Mistake(group[1].place, advice)

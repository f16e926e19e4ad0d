"""No tool ignores a kind of device: neither one of the product's, nor one that is only described here."""

import json
import re

import pytest
from jsonschema import Draft202012Validator

import allrelay
from allrelay.analysis.faults.catalog import catalog
from allrelay.analysis.warnings import warnings_of
from allrelay.export import json_schema, to_json
from allrelay.language import read_text, write_fault, write_netlist
from allrelay.netlist import INPUTS, KINDS, LEVERS, LOADS, dotted
from allrelay.netlist.kinds import register
from allrelay.scenario.trace import trace
from allrelay.serve.panel.catalog import Catalog
from allrelay.simulation.circuit import build_of
from allrelay.views.account import Account
from tests.export.bench import Bench
from tests.export.c.host import DONE, compiled
from tests.netlist.trial_kinds import BELL, CAM_TIMER, COUNTER, OFF_DELAY
from tests.outside import ROOT

TRIAL = BELL, COUNTER, CAM_TIMER, OFF_DELAY
ALL = [*KINDS.values(), *TRIAL]
WAIT = 20  # seconds, longer than any default time
BARE = "time", "resistance", "current"  # options that are written as a quantity alone
_VALUES = {
    "time": "7s", "current": "3mA", "resistance": "70 ohm", "voltage": "7V", "count": "{most}",
    "choice": "{choice}", "point": "1 2", "flag": "", "cams": "A 0 9",
}  # fmt: skip


def each(kinds):
    return pytest.mark.parametrize("kind", kinds, ids=lambda kind: kind.name)


boolean_kinds = each([kind for kind in ALL if not kind.takes("cam")])
every_kind, every_coil = each(ALL), each([kind for kind in ALL if kind.is_load and not kind.melts])


@pytest.fixture(autouse=True)
def _trial_kinds():
    register(*TRIAL)
    yield
    for kind in TRIAL:
        del KINDS[kind.name]
        for names in (LOADS, LEVERS, INPUTS):
            names.discard(kind.name)


def declared(kind, *options):
    """A device X with the options that it needs, unless those are among the ones given."""
    given = dict(options)
    needed = {option: option.required.partition(": ")[2] for option in kind.options if option.required}
    texts = ", ".join((needed | given).values())
    return f"{kind.name} X: {texts}" if texts else f"{kind.name} X"


def variants(kind):
    """Each option, with a declaration that lacks it and one that has it."""
    plain = read_text(declared(kind)).devices[0]
    for option in kind.options:
        if option.form == "names":
            start = plain.places[-1] if plain.places else "down" if "" in plain.starts() else "up"
            value = {"positions": "P Q S", "lamps": "SEEN", "start": start, "brake": "HOLD"}[option.field]
        elif option.form == "numbers":
            value = " ".join(("700", "900")[: option.most])
        else:
            value = _VALUES[option.form].format(most=option.most, choice="".join(option.choices[-1:]))
        text = value if option.keyword in BARE else f"{option.keyword} {value}"
        beside = {}
        if option.field in ("release_amps", "preliminary_amps"):
            beside = {kind.by_field["pickup_amps"]: "pickup 5mA"}
        elif option.keyword == "brake":
            beside = {kind.by_field["release_time"]: "fall 1s"}
        elif option.keyword in ("centered", "throw"):
            beside = {kind.by_field["polar"]: "polar"}
        elif option.keyword == "windings" and kind.takes("pulsed"):
            beside = {kind.by_field["pulsed"]: "pulsed"}
        yield option, declared(kind, *beside.items()), declared(kind, *beside.items(), (option, text))


def events(text):
    build, found = build_of(allrelay.loads(text)), []
    assert not trace(build, build.netlist.scenarios[0].steps, found.append).error
    return found


class Rig:
    """A device X, a lamp on each of its contacts, and moves that take it through all that it can do."""

    def __init__(self, kind, more=""):
        device = self.device = read_text(declared(kind)).devices[0]
        self.names = [dotted("X", part) for part in device.parts or ("",)]
        lines = ["tick 1s", "battery B, C, N: 24V", declared(kind), more]
        if kind.is_load:
            lines += ["lever DRIVE: positions PLUS OFF MINUS, start OFF", "@x -- (X) -- C"]
            lines += ["B -- DRIVE.PLUS -- @x", "N -- DRIVE.MINUS -- @x"]
            self.moves = [
                ("DRIVE", to) for to in ("MINUS", "OFF", "PLUS", "OFF", "PLUS", "OFF", "MINUS", "OFF")
            ]
        else:
            self.moves = [("X", to) for to in (device.positions or ("down", "up")) * 2]
        for number, part in enumerate(device.parts):
            lines += [f"lamp E{number}", f"B -- {dotted('X', part)} -- (E{number}) -- C"]
        steps = (f"set {name} {to}\nwait {WAIT}s" for name, to in self.moves)
        self.text = "\n".join([*lines, 'scenario "work"', *steps, "end"])
        self.circuit = allrelay.loads(self.text)

    def changes(self, first_step):
        text = self.text.replace('"work"', f'"work"\n{first_step}')
        return [(event.time, event.name, event.state) for event in events(text) if event.kind == "change"]

    def states(self):
        """Which of its parts are up, a tick before the next move."""
        simulation = allrelay.Simulation(self.circuit)
        for name, to in self.moves:
            simulation.set(name, to)
            simulation.advance(WAIT - 1)
            yield {name for name in self.names if simulation[name]}
            simulation.advance(1)


@every_kind
def test_each_option_is_read_written_and_exported(kind):
    validator = Draft202012Validator(json_schema())
    for option, without, with_it in variants(kind):
        before, after = (allrelay.loads(f"lamp SEEN\ninput HOLD\n{text}") for text in (without, with_it))
        netlist = build_of(after).netlist
        assert netlist.devices != build_of(before).netlist.devices, option
        assert read_text(write_netlist(netlist)) == netlist
        exported = json.loads(to_json(after))
        validator.validate(exported)
        assert exported["devices"] != json.loads(to_json(before))["devices"], option


@every_kind
def test_a_snapshot_is_refused_if_an_option_that_matters_differs(kind):
    for option, *texts in variants(kind):
        before, after = (
            allrelay.Simulation(allrelay.loads(f"lamp SEEN\ninput HOLD\n{text}")) for text in texts
        )
        if option.field in ("start", "color", "at", "key", "lamps"):
            after.restore(before.snapshot())
        else:
            with pytest.raises(allrelay.SnapshotError):
                after.restore(before.snapshot())


def test_an_option_at_its_default_makes_no_other_device():
    assert read_text("counter X: count 2") == read_text("counter X") != read_text("counter X: count 3")
    three, five = (allrelay.Simulation(allrelay.loads(f"counter X: count {count}")) for count in (3, 5))
    with pytest.raises(allrelay.SnapshotError):
        five.restore(three.snapshot())


@every_kind
def test_every_part_moves_and_the_account_tells_of_it(kind):
    rig, lines = Rig(kind), []
    account = Account(build_of(rig.circuit).netlist, lines.append)
    moved, up = set(), not kind.melts  # a fuse only blows
    for event in events(rig.text):
        account.take(event)
        if event.kind == "change" and event.state == ("up" if up else "down") and event.settling:
            moved.add(event.name)
    account.close()
    for part in rig.device.parts or ("",):
        assert dotted("X", part) in moved
        assert rig.device.words(part, up).news in "\n".join(lines)


@every_kind
def test_what_the_prover_takes_on_trust_holds_in_a_run(kind):
    rig = Rig(kind)
    exclusive = {dotted("X", part) for part in rig.device.exclusive_parts()}
    for up in rig.states():
        assert len(up & exclusive) == min(1, len(exclusive))
        assert not kind.sides or not up >= {dotted("X", side) for side in kind.sides}


@every_kind
def test_why_follows_each_part_back_to_a_step(kind):
    rig = Rig(kind)
    for part in rig.device.parts or ("",):
        told = str(allrelay.why(rig.circuit, dotted("X", part), "work", full=True))
        about = rig.device.positions[-1] if kind.name in LEVERS else part  # a lever is told by where it is
        assert any(rig.device.words(about, up).state in told for up in (False, True)), told
        assert "by `set " in told, told
    assert str(allrelay.why(rig.circuit, "X", "work"))


@every_coil
def test_a_load_that_gets_too_little_current_is_warned_of(kind):
    assert not warnings_of(build_of(Rig(kind).circuit))
    weak = Rig(kind).text.replace(declared(kind), declared(kind, (kind.by_field["pickup_amps"], "pickup 1A")))
    messages = [warning.message for warning in warnings_of(build_of(allrelay.loads(weak)))]
    assert " X" in messages[0] and "can never" in messages[0], messages


@every_coil
def test_coverage_counts_its_feed_and_each_relay(kind):
    rig = Rig(kind)
    worked, idle = (
        allrelay.coverage(rig.circuit),
        allrelay.coverage(allrelay.loads(rig.text.split("scenario")[0])),
    )
    assert "DRIVE.PLUS" not in {contact.name for contact in worked.undecided}
    assert not worked.unmoved
    assert [relay.name for relay in idle.unmoved] == (["X"] if kind.family == "relay" else [])


@every_kind
@pytest.mark.parametrize("time", ["pickup", "release"])
def test_retime_takes_effect_or_is_refused(kind, time):
    rig = Rig(kind)
    if time in kind.retimed:
        assert rig.changes(f"retime X {time} 11s") != rig.changes("")
    else:
        with pytest.raises(allrelay.CircuitError, match=r"no operating time|has no option"):
            rig.changes(f"retime X {time} 11s")


@each([kind for kind in ALL if kind.family == "relay" and kind.retimed] + [CAM_TIMER])
def test_races_varies_the_time_of_each_relay_and_of_a_new_machine(kind):
    """X takes 100 ms and CUT 120 ms, and the stick S remembers which moved first."""
    time, option = next(iter(kind.retimed.items()))
    text = "100ms" if option.keyword == "time" else f"{option.keyword} 100ms"
    drive, moved = ("GO", "X") if time == "pickup" else ("!GO", "!X")
    if kind is CAM_TIMER:
        moved = "X.LATE"
    source = f"""battery B, N: 12V
        input GO
        {declared(kind, (option, text))}
        relay CUT: pickup 120ms
        B -- {drive} -- (X) -- N
        B -- GO -- (CUT) -- N
        B -- GO -- [{moved} -- !CUT | S] -- (S) -- N
        scenario "go"
          set GO up
          wait 1s
        end"""
    found = allrelay.races(allrelay.loads(source), cores=1, walks=0).found
    assert any("X" in race.relays for race in found), found


@every_kind
def test_its_faults_are_listed_offered_and_felt(kind):
    rig = Rig(kind)
    build = build_of(rig.circuit)
    [tile] = [device for device in Catalog(build).message["devices"] if device["name"] == "X"]
    listed = {write_fault(one.fault) for one in catalog(build.netlist, ("open", "burnt", *dict(kind.faults)))}
    assert len(tile["faults"]) == kind.is_load + len(kind.faults)
    for fault in tile["faults"]:
        assert fault in listed
        assert rig.changes(f"fault {fault}") != rig.changes("")


@boolean_kinds
def test_the_prover_finds_each_part_both_up_and_down(kind):
    names = Rig(kind).names
    rules = [f'{rule} "{rule} {name}": {name}' for name in names for rule in ("always", "never")]
    proof = allrelay.prove(Rig(kind, "\n".join(rules)).circuit, only=" X", timeout=60)
    assert [verdict.status for verdict in proof.verdicts] == ["broken"] * len(rules)


@boolean_kinds
def test_the_verilog_does_what_the_kernel_does(kind, tmp_path):
    rig = Rig(kind)
    orders = [order for move in rig.moves for order in (("set", dict([move])), ("wait", WAIT))]
    states = Bench(build_of(rig.circuit).netlist, tmp_path).run(orders).states
    for count, expected in enumerate(rig.states(), 1):
        last = [up for time, up in states if time < count * WAIT][-1]
        assert last & set(rig.names) == expected


@pytest.mark.slow
def test_the_c_does_what_the_kernel_does(tmp_path):
    rigs = [Rig(kind) for kind in ALL]
    for rig, host in zip(rigs, compiled(tmp_path, [build_of(rig.circuit) for rig in rigs]), strict=True):
        assert host.init() == DONE
        for move, expected in zip(rig.moves, rig.states(), strict=True):
            assert host.move(dict([move])) == host.advance(WAIT - 1) == DONE
            assert host.up() & set(rig.names) == expected, rig.device
            assert host.advance(1) == DONE


@every_kind
def test_it_has_a_shelf_in_the_rack_and_a_place_on_the_plans(kind):
    rig = Rig(kind)
    [tile] = [device for device in Catalog(build_of(rig.circuit)).message["devices"] if device["name"] == "X"]
    rack = (ROOT / "src/allrelay/serve/panel/static/rack.js").read_text(encoding="utf-8")
    assert f'"{tile["family"]}"]' in rack
    circuits, *_, tables = (sheet.svg for sheet in allrelay.plans(rig.circuit))
    assert ">X<" in circuits and f">{kind.name}" in tables
    assert not kind.symbols.letters or f">{kind.symbols.letters}<" in circuits


def test_the_counter_picks_on_its_last_pulse_and_its_count_is_on_the_plans():
    circuit = allrelay.loads("battery B, N: 12V\ninput A\ncounter X: count 3\nB -- A -- (X) -- N")
    simulation, seen = allrelay.Simulation(circuit), []
    for _ in range(3):
        simulation.set("A", "up")
        seen.append(simulation["X"])
        simulation.set("A", "down")
    assert seen == [False, False, True]
    assert "count 3" in allrelay.plans(circuit)[0].svg


@each(KINDS.values())
def test_the_manual_names_it_and_its_options(kind):
    manual = "".join(
        (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("language.md", "plant-model.md")
    )
    for word in {kind.name, *kind.keywords} - set(BARE):
        assert re.search(rf"`([^`\n]*[:,] )?{word}\b", manual), word

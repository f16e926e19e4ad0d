"""A proof as text and as JSON, and its findings as files."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

from allrelay.analysis.findings import write_finding
from allrelay.analysis.prove.verdicts import Proof, Verdict
from allrelay.netlist import Netlist

_COLORS = {"proved": "green", "broken": "red", "unknown": "yellow"}


def write_findings(netlist: Netlist, proof: Proof, folder: Path, run: str) -> dict[int, Path]:
    """By the index of each broken verdict. A rule's file bears its number among the circuit's rules."""
    numbers = {id(rule): number for number, rule in enumerate(_checked(netlist), 1)}
    paths = {}
    for index, verdict in enumerate(proof.verdicts):
        if verdict.error:
            stem = f"rule-{numbers[id(verdict.rule)]}" if verdict.rule else verdict.kind
            if verdict.kind == "accident":
                stem += f"-{1 + sum(other.kind == 'accident' for other in proof.verdicts[:index])}"
            comment = f"allrelay prove: {verdict.error.diagnostic.message}\n`{run}` shows it again."
            paths[index] = write_finding(netlist, verdict.steps, comment, folder, stem)
    return paths


def _checked(netlist: Netlist) -> Iterator[object]:
    return (rule for rule in netlist.rules if rule.kind != "assume")


def _place(verdict: Verdict) -> str | None:
    if verdict.place:
        return str(verdict.place)
    return str(verdict.error.diagnostic.place) if verdict.error else None


def _is_reached(verdict: Verdict) -> bool:
    return verdict.kind == "aim" and verdict.status == "proved"


def lines(
    netlist: Netlist, proof: Proof, findings: Mapping[int, Path], paint: Callable[[str, str], str]
) -> Iterator[str]:
    """What needs attention comes last, where the eye lands."""
    for status in ("proved", "unknown", "broken"):
        for index, verdict in enumerate(proof.verdicts):
            if verdict.status == status:
                note = f" ({verdict.note})" if verdict.note else ""
                never = "never: " if verdict.rule and verdict.rule.kind == "never" else ""
                yield f"{paint(f'{status:7}', _COLORS[status])}  {never}{verdict.title}{note}"
                if verdict.error:
                    yield f"         {_place(verdict)}: {verdict.error.diagnostic.message}"
                    yield from (f"           {step}" for step in verdict.script or ["(at power-up)"])
                elif verdict.kind == "aim" and status == "broken":
                    yield f"         {_place(verdict)}: no steps lead to that"
                elif verdict.steps:
                    yield f"           {'; '.join(verdict.script)}"
                if index in findings:
                    yield f"         written to {findings[index]}"
    if proof.trains:
        yield from proof.trains.lines()
    elif netlist.layout.sections:
        yield "Accidents are not covered: tracks changed in any order, and no train ran. Use --trains."
    if proof.assumptions:
        yield "This holds only while the outside keeps to:"
        yield from (f"  {assumption}" for assumption in proof.assumptions)
    if proof.undecided_premises:
        yield f"The premises of {proof.undecided_premises} of the proved rules are left undecided."
    yield ", ".join(f"{len(proof.having(status))} {status}" for status in _COLORS)


def document(proof: Proof, findings: Mapping[int, Path], stats: bool) -> dict[str, object]:
    return {
        "verdicts": [
            {
                "title": verdict.title,
                "kind": verdict.kind,
                "place": _place(verdict),
                "status": verdict.status,
                "note": verdict.note or None,
                "error": verdict.error.diagnostic.message if verdict.error else None,
                "steps": verdict.script if verdict.error or _is_reached(verdict) else None,
                "finding": str(findings[index]) if index in findings else None,
            }
            for index, verdict in enumerate(proof.verdicts)
        ],
        "trains": proof.trains.document() if proof.trains else None,
        "assumptions": proof.assumptions,
        "warnings": [{"place": str(one.place), "message": one.message} for one in proof.warnings],
        "undecided_premises": proof.undecided_premises,
        **({"statistics": list(map(asdict, proof.statistics))} if stats else {}),
        **{status: len(proof.having(status)) for status in _COLORS},
    }


def statistics_lines(proof: Proof) -> Iterator[str]:
    yield f"{'stage':16} {'seconds':>8} {'calls':>8} {'results':>8}"
    for one in proof.statistics:
        yield f"{one.stage:16} {one.seconds:8.2f} {one.calls:8,} {one.results:8,}"

"""`allrelay why`."""

import sys

import click

from allrelay.cli import shell


@click.command()
@click.argument("file")
@click.argument("name")
@click.option("--scenario", metavar="NAME", help="Its name, or the start of it. Default: the first.")
@click.option("--at", metavar="TIME", help="Such as 2.5s. Default: where the scenario ends or stops.")
@click.option("--full", is_flag=True, help="Follow every contact back, not only those that decided.")
@shell.reverse_ties
def command(
    file: str, name: str, scenario: str | None, at: str | None, full: bool, reverse_ties: bool
) -> None:
    """Explain the state of a device, a part, a lamp or a signal."""
    seconds = shell.seconds_at(at)
    build = shell.build(file, reverse_ties)

    from allrelay.analysis.advice import Adviser
    from allrelay.analysis.why.story import explain, look_up
    from allrelay.scenario.history import History
    from allrelay.scenario.runner import find_scenario

    chosen = find_scenario(build.netlist, scenario)
    _, _, signal, _ = look_up(build, name)
    history = History.replay(build, chosen.steps, seconds)
    explanation = explain(history, name, full=full)
    print(f'scenario "{chosen.name}"{", where it stops" if history.error else ""}')
    print(explanation)
    railway = history.railway
    if signal and not history.error and history.now()[1] == railway.time:
        advice = Adviser(build).on_signal(railway, signal, headed=False)
        if advice and advice.cure:
            print(f"To clear it: {advice}")
    if not explanation.complete and not full:
        print("--full gives the reasons that are left out.")
    sys.stdout.flush()
    if history.error:
        raise history.error

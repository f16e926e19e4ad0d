"""The examples in the manual work, and its links lead somewhere.

A page's blocks run in order, in one scratch folder. A `relay` block must pass its scenarios, and is
saved there if its first line is `# NAME.relay`. A `console` block's `allrelay` commands must print
the lines that it shows, in order; `...` stands for any text.
"""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from tests.outside import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("circuits/*/README.md"))]

BLOCK = re.compile(r"^```(relay|python|console)\n(.*?)^```", re.M | re.S)


def _name(page):
    return page.relative_to(ROOT).as_posix()


def _relay(text):
    named = re.match(r"# (\S+\.relay)\b", text)
    path = Path(named[1] if named else "example.relay")
    path.write_text(text, "utf-8")
    result = CliRunner().invoke(main, ["test" if re.search("^scenario ", text, re.M) else "check", str(path)])
    assert result.exit_code == 0, text + result.output


def _console(text):
    for command, shown in re.findall(r"^\$ allrelay (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
        result = CliRunner().invoke(main, shlex.split(command, comments=True))
        assert result.exit_code != 2 or "error" in shown, result.output
        assert result.exception is None or isinstance(result.exception, SystemExit), command
        printed = iter(result.output.splitlines())
        for line in shown.splitlines():
            pattern = re.compile(".*".join(map(re.escape, line.strip().split("..."))))
            found = line.strip() in ("", "...") or any(pattern.fullmatch(one.strip()) for one in printed)
            assert found, f"allrelay {command} does not print\n{line}\nbut\n{result.output}"


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=_name)
def test_the_examples_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "__main__"}
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(compile(text, page.name, "exec"), scope)
        else:
            (_relay if kind == "relay" else _console)(text)


@pytest.mark.parametrize("page", PAGES, ids=_name)
def test_links_lead_to_a_file_and_a_heading(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []

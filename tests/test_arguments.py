"""What every public function does with an argument of the wrong kind, or with one string for several."""

import subprocess
import sys

import pytest

import allrelay
from tests.analysis.sidings import OPEN_CIRCUIT

TWO_SCENARIOS = """
battery B, N: 12V
input X
B -- X -- (Y) -- N
scenario "go"
  set X up
end
scenario "other"
  set X up
end
"""


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda circuit: allrelay.why(circuit, 4), allrelay.UnknownName),
        (lambda circuit: allrelay.why(circuit, "Y", 1), allrelay.UnknownName),
        (lambda circuit: allrelay.Plant(circuit).run(1), allrelay.UnknownName),
        (lambda circuit: allrelay.Plant(circuit).do(["set X up"]), TypeError),
        (lambda circuit: allrelay.coverage(circuit, 1), TypeError),
        (lambda circuit: allrelay.chart(circuit, watch=[4]), TypeError),
        (lambda circuit: allrelay.plans(circuit, 1), TypeError),
        (lambda circuit: allrelay.faults(circuit, only=[4]), TypeError),
        (lambda circuit: allrelay.races(circuit, scenarios=[1]), TypeError),
    ],
)
def test_what_should_be_a_string_is_asked_for_as_one(call, error):
    with pytest.raises(error, match="a string"):
        call(allrelay.loads(TWO_SCENARIOS))


def test_one_string_is_not_taken_letter_by_letter():
    found = allrelay.faults(allrelay.loads(OPEN_CIRCUIT), kinds="burnt", only="2R*", cores=1)
    assert [one.fault for one in found.tried] == ["burnt 2R"]
    assert allrelay.races(allrelay.loads(TWO_SCENARIOS), scenarios="go", cores=1).basis.scenarios == ("go",)


@pytest.mark.slow
def test_the_public_modules_need_no_import_of_their_own():
    program = "import allrelay; allrelay.export.to_json, allrelay.kernel.DONE, allrelay.nxsys.read_trk"
    subprocess.run([sys.executable, "-c", program], check=True)

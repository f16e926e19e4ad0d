"""Python in the kernel's style keeps its meaning in C, and anything else is refused."""

import ctypes
from itertools import product

import pytest

from allrelay.export.c.pruning import Facts, pruned
from allrelay.export.c.source import Untranslatable, read
from allrelay.export.c.translation import translate
from tests.export.c.host import STRICT, call

BODIES = [
    "return a // b",
    "return a % b",
    "return (a << 40) >> 3",
    "return a & b == b",
    "return a - (b - 1) - -a",
    "return ~a | (a ^ b) & 6",
    "return -7 < a <= b",
    "return int(a / b * 10)",
    "return min(a, b) * max(a, b) + abs(a)",
    "a, b = b, a + b; return 100 * a + b",
    "total = 0\n    for n in range(a, b):\n        b -= 1\n        total += n\n    return total",
    "total = 0\n    for n in range(a, -3, -2):\n        total += n\n    return total",
    "late = sum = 0\n    for n in range(3):\n        sum += late\n        late = a\n    return sum",
    "double = 0\n    double *= a\n    return double * b + a",
]


def module(body, name="f"):
    return f"def {name}(a: int, b: int) -> int:\n    {body}\n"


def translated(text, name="f"):
    source = read("only", lambda _: text)
    return translate(pruned(source, name, Facts({}, (), (), (), ())), source.constants, {})


def test_arithmetic_and_loops_give_what_python_gives(tmp_path):
    names = {f"f{number}": body for number, body in enumerate(BODIES)}
    code = [translated(module(body, name), name).replace("static APART", "") for name, body in names.items()]
    (tmp_path / "f.c").write_text("\n".join(["#include <stdint.h>", *code, ""]))
    call(tmp_path, "gcc", *STRICT, "-shared", "-fPIC", "-o", "f.so", "f.c")
    library, scope = ctypes.CDLL(str(tmp_path / "f.so")), {}
    for name, body in names.items():
        exec(module(body, name), scope)
        function = getattr(library, name)
        function.restype, function.argtypes = ctypes.c_int64, [ctypes.c_int64] * 2
        for pair in product((-7, -2, 0, 3, 6), (-3, -1, 2, 6)):
            assert function(*pair) == scope[name](*pair), (body, pair)


@pytest.mark.parametrize(
    "body",
    [
        "return a ** b",
        "return a or b",
        "return ~(a < b)",
        "return len([a, b])",
        "return round(a)",
        "for n in (a, b):\n        a += n\n    return a",
        "for n in range(b):\n        n = a\n        a += n\n    return a",
        "a = a / 2\n    return int(a)",
    ],
)
def test_python_that_c_would_read_otherwise_is_refused(body):
    with pytest.raises(Untranslatable):
        translated(module(body))

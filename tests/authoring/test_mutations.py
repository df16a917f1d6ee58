"""Slips in the samples' arithmetic are caught wherever they make Z and its derivatives disagree."""

import random
import re

import numpy as np
import pytest
from support.authoring import faults
from support.compilers import compile_library, sample

from gamry_components import check, load

SLIPS = [
    (r" \+ ", " - "),
    (r" - ", " + "),
    (r"(?<=[(= ])-(?=\w)", ""),
    (r" \* (?=\w)", " * 2.0 * "),
    (r" / (?=\w)", " * 6.283 / "),
    (r"\b(?:Add|Subtract)\(", lambda word: "Add(" if word[0] == "S" else "Subtract("),
    (r"(?:pParam|pdZdP)\[[01]\]", lambda word: word[:-2] + ("1]" if word[-2] == "0" else "0]")),
    (r"(?<=[.>])(?:Re|Im)\b", lambda word: "Im" if word == "Re" else "Re"),
]
CHECKS = ["z-written", "derivatives-written", "parameter-overread", "output-overrun", "finite", "derivatives"]
SPANS = {"ohm": (1, 1e4), "sec": (1e-5, 1), "F": (1e-7, 1e-3), "": (0.2, 0.9)}


def mutants(name):
    """(the function that is changed, the changed source) for every slip at every place in the sample's code."""
    source = re.sub(r"/\*.*?\*/", "", sample(name).read_text(), flags=re.DOTALL)
    for function in re.finditer(r"^static void (\w+)\(.*?^}", source, re.DOTALL | re.MULTILINE):
        start = source.index("{", function.start())
        for pattern, slip in SLIPS:
            for match in re.compile(pattern).finditer(source, start, function.end()):
                changed = slip(match[0]) if callable(slip) else slip
                yield function[1], source[: match.start()] + changed + source[match.end() :]


def one_library(name, chosen):
    """Each mutant's changed component, as M0, M1 and so on in one source."""
    parts, entries = ['#include "GamryComponent.h"'], []
    for number, (function, source) in enumerate(chosen):
        own = "|".join(re.findall(r"^static (?:void|PARAMETER) (\w+)", source, re.MULTILINE))
        source = re.sub(rf'(?<!")\b({own})\b(?!")', rf"\1_{number}", source)
        code, _, table = source.partition("GAMRY_EXPORT")
        rows = re.findall(r'\{"\w+"(, .*\}),', table)
        parts.append(code)
        entries.append(f'{{"M{number}"' + next((row for row in rows if function in row), rows[-1]))
    return "\n".join(parts) + f"GAMRY_EXPORT COMPONENT UserDefinedComponentLib[] = {{{','.join(entries)}, {{0}}}};"


def disagreement(component):
    """The largest error of a derivative as a share of |Z| / |P|, by differences through the engine at random values."""
    generator = np.random.default_rng(1)
    frequency = np.geomspace(1e-3, 1e6, 40)
    worst = 0.0
    for _ in range(12):
        values = np.array([np.exp(generator.uniform(*np.log(SPANS[p.unit]))) for p in component.parameters])
        z, given = component.impedance(frequency, values), component.derivatives(frequency, values)
        for index, step in enumerate(np.diag(1e-5 * values)):
            rise = component.impedance(frequency, values + step) - component.impedance(frequency, values - step)
            error = np.abs(given[index] * values[index] - rise / 2e-5) / (np.abs(z) + np.abs(rise / 2e-5))
            worst = max(worst, np.nan_to_num(np.sort(error)[-2], nan=1.0))
    return worst


@pytest.mark.parametrize(
    ("name", "count", "toolchain"), [("voigt", 99, "gcc"), ("distributed", 30, "gcc"), ("voigt", 3, "mingw32")]
)
def test_every_slip_that_matters_is_caught(tmp_path, name, count, toolchain):
    everything = list(mutants(name))
    chosen = random.Random(count).sample(everything, min(count, len(everything)))
    flags = [f"-I{sample(name).parent}", "-O0"]
    library = compile_library(one_library(name, chosen), tmp_path / "mutants", toolchain, flags=flags)
    report, catalog = check(library, only=CHECKS), load(library)
    with np.errstate(all="ignore"):
        errors = {f"M{number}": disagreement(catalog[f"M{number}"]) for number in range(len(chosen))}
    assert sum(error > 1e-3 for error in errors.values()) > len(chosen) / 2
    assert [name for name, error in errors.items() if error > 1e-4 and not faults(report, name)] == []
    assert [name for name, error in errors.items() if error < 1e-8 and "derivatives" in faults(report, name)] == []

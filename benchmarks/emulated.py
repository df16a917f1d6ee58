"""Near-start fits through an emulated 32-bit DLL, beside impedance.py on the same circuits. Needs MinGW and clang.

python benchmarks/emulated.py [--cases 40]
"""

from __future__ import annotations

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from impedance.models.circuits import CustomCircuit

from gamry_components import Model, Spectrum, fit, load
from gamry_components._support.text import table

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.compilers import compile_library

FREQUENCY = np.logspace(5, -2, 71)
S = 2j * np.pi * FREQUENCY
SOURCE = """
#include <math.h>
#include "GamryComponent.h"
#define CALC(name) static void name(bool const derivatives, double const f, double const *const p[], \\
                                    COMPLEX *const z, COMPLEX *const dz[])
CALC(VoigtZ) {
    double w = 2 * PI * f, x = w * *p[1], d = 1 + x * x;
    z->Re = *p[0] / d; z->Im = -*p[0] * x / d;
    if (derivatives) {
        dz[0]->Re = 1 / d; dz[0]->Im = -x / d;
        dz[1]->Re = -2 * *p[0] * x * w / (d * d); dz[1]->Im = *p[0] * w * (x * x - 1) / (d * d);
    }
}
CALC(PhaseZ) {
    double w = 2 * PI * f, size = 1 / (*p[0] * pow(w, *p[1])), angle = *p[1] * PI / 2;
    z->Re = size * cos(angle); z->Im = -size * sin(angle);
    if (derivatives) {
        dz[0]->Re = -z->Re / *p[0]; dz[0]->Im = -z->Im / *p[0];
        dz[1]->Re = -z->Re * log(w) + z->Im * PI / 2; dz[1]->Im = -z->Im * log(w) - z->Re * PI / 2;
    }
}
static PARAMETER Rv = {"Rv", "ohm", "ohm*cm^2", false, 0, true, 0}, Tau = {"Tau", "sec", "sec", false, 0, true, 0};
static PARAMETER Yo = {"Yo", "S*s^a", "S*s^a/cm^2", false, 0, true, 0}, A = {"a", "", "", true, 1, true, 0};
GAMRY_EXPORT COMPONENT UserDefinedComponentLib[] = {
    {"Voigt", 2, VoigtZ, {&Rv, &Tau}, 100, false}, {"Phase", 2, PhaseZ, {&Yo, &A}, 101, false}, GAMRY_END_OF_COMPONENTS
};
"""
BUILDS = {
    "MinGW -O2": ("mingw32", "-O2"),
    "MSVC target -O2": ("msvc32", "-O2"),
    "MSVC target -O0": ("msvc32", "-O0"),
}
# Component: our circuit, and the same in impedance.py.
CIRCUITS = {"Voigt": ("R-Voigt", "R0-K1"), "CPE": ("R-(R|Phase)", "R0-p(R1,CPE1)")}


def cases(component: str, count: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Z with 0.5 % noise, Z without, and starts within a factor of 3."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        ru, ratio, tau = 10 ** rng.uniform([-2, 0.5, -4], [3, 4, 0])
        rp, a = ru * ratio, rng.uniform(0.7, 0.98) if component == "CPE" else 1
        exact = ru + rp / (1 + (S * tau) ** a)
        start = np.array([ru, rp, tau**a / rp if component == "CPE" else tau]) * 3 ** rng.uniform(-1, 1, 3)
        noise = 0.005 * abs(exact) * (rng.standard_normal(S.size) + 1j * rng.standard_normal(S.size))
        yield exact + noise, exact, np.append(start, 0.85) if component == "CPE" else start


def ours(model: Model, z: np.ndarray, start: np.ndarray) -> np.ndarray:
    return fit(model, Spectrum(FREQUENCY, z), start=dict(zip(model.names, start, strict=True))).impedance


def peer(circuit: str, z: np.ndarray, start: np.ndarray) -> np.ndarray:
    return (
        CustomCircuit(circuit, initial_guess=list(start)).fit(FREQUENCY, z, weight_by_modulus=True).predict(FREQUENCY)
    )


def measure(fitters: list[Callable[..., np.ndarray]], component: str, count: int) -> list[tuple[float, float]]:
    """The median time and the share of successes of each. They take turns, so that a busy machine slows all alike."""
    records: list[list[tuple[float, bool]]] = [[] for _ in fitters]
    for z, exact, start in cases(component, count):
        for fitter, record in zip(fitters, records, strict=True):
            began = time.process_time()
            fitted = fitter(z, start)
            elapsed = time.process_time() - began
            record.append((elapsed, np.sum(abs(1 - fitted / z) ** 2) <= 1.05 * np.sum(abs(1 - exact / z) ** 2)))
    return [(median(t for t, _ in record), float(np.mean([ok for _, ok in record]))) for record in records]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=40)
    count = parser.parse_args().cases
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        catalogs = [
            load(compile_library(SOURCE, Path(folder, f"build{index}"), toolchain, flags=[level]))
            for index, (toolchain, level) in enumerate(BUILDS.values())
        ]
    rows = [["Component", "Fitter", "Median ms", "Successes", "Times faster"]]
    for component, (circuit, peer_circuit) in CIRCUITS.items():
        fitters = [partial(peer, peer_circuit), *(partial(ours, Model(circuit, catalog)) for catalog in catalogs)]
        results = measure(fitters, component, count)
        for name, (seconds, share) in zip(("impedance.py", *BUILDS), results, strict=True):
            rows.append([component, name, f"{1e3 * seconds:.2f}", f"{share:.0%}", f"{results[0][0] / seconds:.1f}"])
    print(table(rows, "<<>>>"))


if __name__ == "__main__":
    main()

"""The sample libraries against their formulas in many digits, and their build."""

import itertools
import subprocess

import mpmath as mp
import numpy as np
import pytest
from support.needs import ROOT, program

from gamry_components import scan

FREQUENCY = np.logspace(-5, 8, 8)


def de_levie(s, pore, transfer, capacitance):
    wall = transfer / (1 + s * transfer * capacitance)
    return mp.sqrt(pore * wall) * mp.coth(mp.sqrt(pore / wall))


FORMULAS = {
    "Resistor": lambda s, r: r + 0 * s,
    "Voigt": lambda s, r, tau: r / (1 + s * tau),
    "HavriliakNegami": lambda s, r, tau, a, b: r / (1 + (s * tau) ** a) ** b,
    "Young": lambda s, c, tau, p: p / (s * c) * mp.log((1 + s * tau * mp.exp(1 / p)) / (1 + s * tau)),
    "DeLevie": de_levie,
}
CASES = {
    "Resistor": [(50.0,)],
    "Voigt": [(3e3, 3e-3), (1e9, 8e-9), (1e-3, 1e3)],
    "HavriliakNegami": [(100, 1e-3, 0.8, 0.6), (1e9, 1e-9, 1, 1), (1e-3, 1e3, 0.05, 0.9)],
    "Young": [(1e-6, 1e-4, 0.1), (1e-9, 1e-12, 1), (1e-3, 10, 0.001), (1e-6, 1e-9, 0.04)],
    "DeLevie": [(100, 1e3, 1e-5), (1e-3, 1e9, 1e-12), (1e6, 1, 1), (1, 1.2, 1e-3)],
}


def exact(name, frequency, values):
    return FORMULAS[name](2j * mp.pi * mp.mpf(frequency), *map(mp.mpf, values))


def slope(name, frequency, values, index):
    step = mp.mpf(values[index]) * mp.mpf(10) ** -40
    moved = [mp.mpf(value) + step * (place == index) for place, value in enumerate(values)]
    return (exact(name, frequency, moved) - exact(name, frequency, values)) / step


@pytest.mark.parametrize(("name", "values"), [(name, values) for name, cases in CASES.items() for values in cases])
@mp.workdps(120)
def test_z_and_its_derivatives_from_10_microhertz_to_100_megahertz(samples, name, values):
    z = [complex(exact(name, each, values)) for each in FREQUENCY]
    slopes = [[complex(slope(name, each, values, index)) for each in FREQUENCY] for index in range(len(values))]
    np.testing.assert_allclose(samples[name].impedance(FREQUENCY, values), z, rtol=1e-13)
    np.testing.assert_allclose(samples[name].derivatives(FREQUENCY, values), slopes, rtol=1e-11)


@pytest.mark.parametrize("name", FORMULAS)
@mp.workdps(60)
def test_values_of_zero_give_the_limit(samples, name):
    typical = CASES[name][0]
    for zeros in itertools.product((False, True), repeat=len(typical)):
        values = [0.0 if zero else value for zero, value in zip(zeros, typical, strict=True)]
        if (name == "Young" and (zeros[0] or zeros[1:] == (True, True))) or (
            name == "HavriliakNegami" and all(zeros[1:3])
        ):
            continue  # infinite, or dependent on which goes to zero first
        limit = [complex(exact(name, each, [value or "1e-45" for value in values])) for each in FREQUENCY]
        np.testing.assert_allclose(samples[name].impedance(FREQUENCY, values), limit, rtol=1e-12, atol=1e-15)
        assert np.isfinite(samples[name].derivatives(FREQUENCY, values)).all(), values


@pytest.mark.parametrize(
    ("options", "suffix"),
    [
        (["-DCMAKE_C_COMPILER=clang"], ".so"),
        (["-DCMAKE_C_COMPILER=i686-w64-mingw32-gcc", "-DCMAKE_SYSTEM_NAME=Windows"], ".dll"),
    ],
)
def test_cmake_builds_the_samples_with_no_warning(tmp_path, options, suffix):
    program(options[0].partition("=")[2])
    cmake = program("cmake")
    subprocess.run([cmake, "-S", ROOT, "-B", tmp_path, "-DGAMRY_WARNINGS_AS_ERRORS=ON", *options], check=True)
    subprocess.run([cmake, "--build", tmp_path, "--target", "resistor", "voigt", "distributed"], check=True)
    catalog = scan(tmp_path / "Extended Components")
    assert [library.path.name for library in catalog.libraries] == [
        name + suffix for name in ("distributed", "resistor", "voigt")
    ]
    assert all(catalog[name].image for name in FORMULAS)

"""Z and the Jacobian against an independent evaluation."""

import numpy as np
import pytest
from support.reference import FORMULAS, exactly, random_circuit, values_for

from gamry_components import Catalog, CircuitError, DataError, Model

BUILTINS = Catalog()


def assert_agrees(subject, function, frequency, values, tolerance):
    for hertz, z, slopes in zip(
        frequency, subject.impedance(frequency, values), subject.derivatives(frequency, values).T, strict=True
    ):
        true_z, true_slopes = exactly(function, hertz, values)
        assert z == pytest.approx(true_z, rel=tolerance, abs=0)
        allowed = 100 * tolerance * abs(true_slopes) + 1e-22 * abs(true_z / np.array(values))
        assert np.all(abs(slopes - true_slopes) <= allowed), (hertz, slopes, true_slopes)


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("tau", [1e-12, 1e-3, 1e6])
def test_builtin_keeps_its_digits_at_any_argument(name, tau):
    def formula(m, s, values):
        return FORMULAS[name](m, s, *values)

    assert_agrees(BUILTINS[name], formula, np.logspace(-5, 8, 27), values_for(name, 47.0, tau, 0.83), 1e-13)


@pytest.mark.parametrize("name", ["R", "C", "L", "Q", "W", "O", "T", "G", "Wo", "Ws", "Zarc"])
def test_negative_values_follow_the_formula(name):
    values = [-value for value in values_for(name, 47.0, 1e-2, 0.83)]
    assert_agrees(BUILTINS[name], lambda m, s, p: FORMULAS[name](m, s, *p), np.logspace(-2, 4, 7), values, 1e-13)


@pytest.mark.parametrize("seed", range(40))
def test_random_circuit(seed):
    random = np.random.default_rng(seed)
    text, values, function = random_circuit(random, depth=2 + seed % 2)
    assert_agrees(Model(text, BUILTINS), function, 10 ** random.uniform(-3, 6, 1 + seed % 5), values, 1e-11)


def test_zeros_short_or_open_their_branch():
    frequency, model = np.array([0.1, 10.0]), Model("R-(R|C)")
    assert model.impedance(frequency, [5, 0, 1e-3]) == pytest.approx([5, 5])
    assert model.impedance(frequency, [5, 7, 0]) == pytest.approx([12, 12])
    assert model.derivatives(frequency, [5, 0, 1e-3])[1] == pytest.approx([1, 1])
    assert model.derivatives(frequency, [5, 7, 0])[2] == pytest.approx(-2j * np.pi * frequency * 49)
    assert np.isinf(abs(Model("R-C").impedance(frequency, [5, 0]))).all()
    assert BUILTINS["Zarc"].impedance(frequency, [3, 0, 0.2]) == pytest.approx([3, 3], rel=1e-12)
    assert BUILTINS["Ws"].derivatives(frequency, [3, 0])[1] == pytest.approx(-2j * np.pi * frequency)


def test_output_has_the_shape_of_the_frequencies():
    model = Model("R|C")
    assert model.impedance(1.0, [1, 1]).shape == ()
    assert model.impedance([], [1, 1]).shape == (0,)
    grid = np.arange(1.0, 13).reshape(3, 4).T
    assert model.impedance(grid, {"C2": 1, "R1": 2}) == pytest.approx(2 / (1 + 4j * np.pi * grid))
    assert model.derivatives(grid, [2, 1]).shape == (2, 4, 3)


@pytest.mark.parametrize(
    ("frequency", "values", "error", "words"),
    [
        ([1, 0], [1, 1], DataError, "one is 0 Hz"),
        ([np.nan], [1, 1], DataError, "positive and finite"),
        ([1j], [1, 1], DataError, "real numbers"),
        ([1], [1], CircuitError, "Expected 2 values"),
        ([1], {"R1": 1}, CircuitError, "No value is given for C2"),
        ([1], {"R1": 1, "C1": 1}, CircuitError, "'C1', which is not a parameter"),
        ([1], [1, "2"], CircuitError, "C2 must be a real number"),
    ],
)
def test_bad_arguments_are_named(frequency, values, error, words):
    with pytest.raises(error, match=words):
        Model("R|C").impedance(frequency, values)

import numpy as np
import pytest
from support.reference import FREQUENCY, arcs, noisy

from gamry_components import GamryComponentsError, Model, Spectrum, suggest

S = 2j * np.pi * FREQUENCY


@pytest.mark.parametrize(
    ("z", "circuit"),
    [
        (arcs(20), "R"),
        (arcs(20, (800, 2e-3)), "R-(R|C)"),
        (arcs(20, (800, 2e-3, 0.8)), "R-(R|Q)"),
        (arcs(0.02, (0.08, 2e-3, 0.8)) + S * 1e-7, "L-R-(R|Q)"),
        (arcs(20, (800, 2e-3, 0.8)) + S * 2e-6, "L-R-(R|Q)"),
    ],
)
def test_the_simplest_circuit_that_fits_is_first(z, circuit):
    assert suggest(noisy(z))[0].model.circuit == circuit


def test_equivalent_circuits_are_tied_and_own_candidates_compete():
    ladder = Model("R-(C|(R-(R|C)))")
    ranking = suggest(noisy(arcs(5, (50, 1e-4), (80, 0.1))), candidates=[ladder, "R-(R|C)-(R|C)-L"])
    assert {result.model.circuit for result in ranking if result.tied} == {ladder.circuit, "R-(R|C)-(R|C)"}
    assert "R-(R|C)-(R|C)-L" in [result.model.circuit for result in ranking[2:]]
    assert "cannot tell" in str(ranking)


def test_a_library_component_wins_where_the_data_need_it(samples):
    z = 10 + samples["HavriliakNegami"].impedance(FREQUENCY, [500, 1e-2, 0.85, 0.35])
    best = suggest(noisy(z, noise=0.001), [samples["HavriliakNegami"]])[0]
    assert best.model.circuit == "R-HavriliakNegami"
    assert not best.tied


def test_outliers_do_not_buy_components_under_a_robust_loss():
    z = noisy(arcs(20, (800, 2e-3))).impedance.copy()
    z[[0, 30, 70]] *= 1.5
    assert suggest(Spectrum(FREQUENCY, z)[::2], loss="cauchy")[0].model.circuit == "R-(R|C)"


def test_few_points_and_bad_input():
    assert len(suggest(noisy(arcs(20, (800, 2e-3)))[::30])[0].values) <= 5
    with pytest.raises(GamryComponentsError, match="zero"):
        suggest(Spectrum([1, 2, 3], [0, 1, 1]))
    with pytest.raises(GamryComponentsError, match="no option 'start'"):
        suggest(noisy(arcs(20)), start={"R1": 1})

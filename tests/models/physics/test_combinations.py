import pytest
from scipy.optimize import brentq

import sorbeq
from sorbeq.models.physics.isotherms import ISOTHERMS
from sorbeq.models.physics.particles import PARTICLE_MODELS
from support.studies import C0, DENSITY, POROSITY, SI, batch, column, curve, simulated, solute

FORMS = {
    "linear": ({"K": 1.0}, lambda c: c),
    "freundlich": ({"K": 0.25, "exponent": 0.4}, lambda c: 0.25 * c**0.4),
    "langmuir": ({"q_max": 0.125, "K": 40.0}, lambda c: 5 * c / (1 + 40 * c)),
    "redlich_peterson": ({"a": 5.0, "b": 25.0, "g": 0.8}, lambda c: 5 * c / (1 + 25 * c**0.8)),
    "sips": (
        {"q_max": 0.15, "K": 30.0, "g": 0.6},
        lambda c: 0.15 / (1 + (30 * c + 1e-300) ** -0.6),
    ),
    "toth": ({"q_max": 0.2, "K": 60.0, "g": 0.5}, lambda c: 12 * c / (1 + (60 * c) ** 0.5) ** 2),
    "dual_langmuir": (
        {"q_1": 0.04, "K_1": 150.0, "q_2": 0.12, "K_2": 10.0},
        lambda c: 6 * c / (1 + 150 * c) + 1.2 * c / (1 + 10 * c),
    ),
}
WITH_PORE_LIQUID = ("psdm", "multi_compartment", "multi_compartment_radial")


def check(model, isotherm, loading):
    def held(c):
        return loading(c) + (POROSITY * c / DENSITY if model in WITH_PORE_LIQUID else 0.0)

    vessel = simulated(solute(model, isotherm), batch(duration="2e6 s"))
    assert curve(vessel, [2e6]) == pytest.approx(
        brentq(lambda c: c + held(c) - C0, 0, C0), rel=1e-4
    )
    bed = simulated(solute(model, isotherm), column(length="3 cm", duration="2e6 s"))
    assert bed.at(2e6)["loading (kg/kg)"].item() == pytest.approx(held(C0), rel=1e-4)
    assert bed.capacity_used(2e6) == pytest.approx(1, abs=1e-4)
    assert max(vessel.mass_balance_error, bed.mass_balance_error) < 1e-5
    assert max(vessel.error_estimate, bed.error_estimate) <= 1e-3


@pytest.mark.parametrize("model", PARTICLE_MODELS)
@pytest.mark.parametrize("form", ISOTHERMS)
def test_every_combination_conserves_mass_and_ends_in_equilibrium(model, form):
    constants, loading = FORMS[form]
    check(model, sorbeq.Isotherm(type=form, **constants, **SI), loading)


@pytest.mark.parametrize("model", PARTICLE_MODELS)
def test_an_unfavourable_isotherm(model):
    check(
        model, sorbeq.Isotherm(type="freundlich", K=2.0, exponent=1.3, **SI), lambda c: 2 * c**1.3
    )

import numpy as np
import pytest
from scipy.optimize import brentq

import sorbeq
from support.studies import (
    C0,
    DENSITY,
    LINEAR,
    RADIUS,
    batch,
    column,
    curve,
    simulated,
    solute,
    study,
)

Q0 = 0.25 * C0**0.4


def train(model, *experiments, **options):
    names = [f"run{index}" for index in range(1, len(experiments) + 1)]
    return sorbeq.train(study(model, *experiments, train={"experiments": names, **options}))


@pytest.mark.parametrize("length", [1.0, 5.0])
def test_two_half_beds_in_series_are_one_bed(length):
    found = train(
        solute(), column(length=f"{length} cm"), column(length=f"{length} cm"), type="series"
    )
    whole = simulated(solute(), column(length=f"{2 * length} cm"))
    np.testing.assert_allclose(
        found.details["outlet 2 (kg/m3)"], curve(whole, found.details["time (s)"]), atol=1e-3 * C0
    )
    assert found.warnings == []


@pytest.fixture(scope="module", params=["0 m2/s", "2e-5 m2/s"])
def lead_lag(request):
    bed = column(length="4 cm", D_z=request.param, limits=[0.05])
    return bed, train(solute(), bed, type="lead_lag", limit=0.05)


def test_mass_is_conserved_over_lead_lag_cycles(lead_lag):
    found = lead_lag[1].table["value"]
    assert found["mass_balance_error"] < 1e-6
    assert found["cycles"] > 2
    # At the steady state, a spent bed holds what a cycle fed, less an effluent below the limit.
    kept = found["capacity_used"] * Q0 * found["carbon_usage"] / C0
    assert 0.95 < kept < 1.001
    assert lead_lag[1].warnings == []


def test_the_first_lead_lag_cycle_is_a_series_and_the_lag_bed_keeps_its_load(lead_lag):
    bed, found = lead_lag
    first, second = found.details["time (s)"][:2]
    assert first == pytest.approx(
        train(solute(), bed, bed, type="series").table["service time (s)"].iloc[-1], rel=3e-3
    )
    assert second < 0.8 * first


def test_lead_lag_saturates_a_bed_that_is_longer_than_the_transfer_zone():
    found = train(solute("ldf"), column(length="25 cm"), type="lead_lag", limit=0.02).table["value"]
    assert found["carbon_usage"] == pytest.approx(C0 / Q0, rel=0.01)


def test_staggered_beds_blend_to_the_limit():
    found = train(solute(), column(), type="parallel", beds=3, limit=0.2)
    life = found.table.loc["service_time", "value"]
    assert curve(
        simulated(solute(), column()), life * np.array([1, 2, 3]) / 3
    ).mean() == pytest.approx(0.2 * C0, rel=5e-3)
    assert found.details["blend (kg/m3)"].max() == pytest.approx(0.2 * C0)
    assert (
        found.table.loc["carbon_usage", "value"]
        < found.table.loc["carbon_usage_of_one_bed", "value"]
    )


def test_a_stirred_tank_against_the_laplace_transform_of_a_sphere():
    found = train(
        solute(isotherm=LINEAR, non_adsorbable="10 mg/L"),
        batch(mass="3 g"),
        type="stirred",
        residence_time="2 h",
    )
    modulus = RADIUS / np.sqrt(4e-12 * 7200)
    inside = 3 * (modulus / np.tanh(modulus) - 1) / modulus**2
    approach = 1 / (1 / inside + RADIUS * DENSITY / (3 * 3e-5 * 7200))
    assert found.table.loc["effluent", "value"] == pytest.approx(
        0.01 + 0.09 / (1 + 3 * approach), rel=5e-4
    )


def test_a_slow_stirred_tank_is_at_equilibrium():
    found = train(solute(), batch(), type="stirred", residence_time="1e8 s").table["value"]
    assert found["effluent"] == pytest.approx(
        brentq(lambda c: c + 0.25 * c**0.4 - C0, 0, C0), rel=2e-3
    )


@pytest.mark.parametrize(
    ("experiments", "options", "complaint"),
    [
        ([column(), column(velocity="1 m/h")], {"type": "series"}, "the flow of the first"),
        ([column()], {"type": "lead_lag"}, "train.limit"),
        ([batch()], {"type": "parallel", "limit": 0.1}, "must name a column"),
        ([column()], {"type": "stirred", "residence_time": "1 h"}, "must be a batch"),
    ],
)
def test_a_train_that_makes_no_sense_is_refused(experiments, options, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        train(solute(), *experiments, **options)

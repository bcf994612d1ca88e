import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from support.studies import (
    BATCH_TIMES,
    C0,
    COLUMN_TIMES,
    DENSITY,
    RADIUS,
    batch,
    column,
    curve,
    simulated,
    solute,
)

FILM = 3 * 3e-5 / (RADIUS * DENSITY)
FORCES = {
    "ldf": lambda surface, mean: 15 * 4e-12 / RADIUS**2 * (surface - mean),
    "qdf": lambda surface, mean: 3 * 3e-8 / RADIUS * (surface**2 - mean**2) / (2 * mean),
}


@pytest.mark.parametrize(
    ("model", "force", "f"), [("ldf", "ldf", 1), ("qdf", "qdf", 1), ("branched_qdf", "qdf", 0.7)]
)
def test_a_vessel_against_scipy(model, force, f):
    def rates(_, state):
        c, fast, slow = state
        surface = brentq(
            lambda q: FILM * (c - (q / 0.25) ** 2.5) - FORCES[force](q, fast), 0, 1, xtol=1e-15
        )
        uptake, branching = FILM * (c - (surface / 0.25) ** 2.5), 6e-6 * (fast - slow) * (f < 1)
        return [-uptake, (uptake - branching) / f, branching / 0.3]

    reference = solve_ivp(
        rates, (0, 1e5), [C0, 1e-10, 0], t_eval=BATCH_TIMES, rtol=1e-9, atol=1e-13
    )
    result = simulated(solute(model), batch(), tolerance=1e-5)
    assert curve(result, BATCH_TIMES) == pytest.approx(reference.y[0], abs=2e-5 * C0)


@pytest.mark.parametrize("model", ["hsdm", "ldf", "qdf", "branched_qdf"])
def test_first_order_biodegradation_leaves_a_steady_removal(model):
    result = simulated(
        solute(model, biodegradation="first_order", k_bio="3e-6 m/s"), column(duration="3e6 s")
    )
    in_series = 1 / (1 / 3e-5 + 1 / 3e-6)
    assert curve(result, [3e6]) == pytest.approx(
        C0 * np.exp(-0.6 * 3 / RADIUS * in_series * 100), rel=2e-4
    )
    assert result.mass_balance_error < 1e-6
    removed, held = (
        result.cumulative_uptake["modelled (kg/kg)"].iloc[-1],
        result.curve["loading (kg/kg)"].iloc[-1],
    )
    assert removed > 10 * held


def test_monod_biodegradation_leaves_the_steady_state_of_its_integral():
    model = solute(biodegradation="monod", r_max="2e-7 kg/(m2 s)", K_s="30 mg/L", k_f="0.1 m/s")
    result = simulated(model, column(duration="3e6 s", length="5 cm"))
    outlet = brentq(
        lambda c: 0.03 * np.log(C0 / c) + C0 - c - 0.6 * 3 / RADIUS * 2e-7 * 50, 1e-9, C0
    )
    assert curve(result, [3e6]) == pytest.approx(outlet, rel=5e-4)


@pytest.mark.parametrize("inert", ["20 mg/L", 0.2])
@pytest.mark.parametrize("dispersion", ["0 m2/s", "1e-5 m2/s"])
def test_a_non_adsorbable_part_passes_through(inert, dispersion):
    both = solute(non_adsorbable=inert)
    whole, part = (
        simulated(both, column(D_z=dispersion)),
        simulated(solute(), column(feed="80 mg/L", D_z=dispersion)),
    )
    assert curve(whole, COLUMN_TIMES) == pytest.approx(
        curve(part, COLUMN_TIMES) + 0.02, abs=5e-4 * C0
    )
    assert whole.capacity_used(1e5) == pytest.approx(part.capacity_used(1e5), abs=1e-3)
    whole, part = simulated(both, batch()), simulated(solute(), batch(initial="80 mg/L"))
    assert curve(whole, BATCH_TIMES) == pytest.approx(
        curve(part, BATCH_TIMES) + 0.02, abs=1e-4 * C0
    )


def test_the_biot_number_names_the_resistance_that_controls():
    for model in ("hsdm", "ldf"):
        numbers = simulated(solute(model), batch()).numbers
        assert numbers["Bi"] == pytest.approx(
            3e-5 * RADIUS * C0 / (4e-12 * DENSITY * 0.25 * C0**0.4), rel=2e-3
        )
    found = [
        simulated(solute(D_s=f"{each} m2/s"), batch()).numbers["controls"]
        for each in (1e-10, 4e-12, 1e-13)
    ]
    assert found == ["film", "both", "particle"]
    assert simulated(solute("multi_compartment"), batch()).numbers["Bi"] is None

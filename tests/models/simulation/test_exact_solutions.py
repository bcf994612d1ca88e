import numpy as np
import pytest
from scipy.integrate import quad, simpson
from scipy.special import i0e

from support.exact import crank_uptake, finite_volume_batch
from support.studies import (
    BATCH_TIMES,
    C0,
    COLUMN_TIMES,
    DENSITY,
    LANGMUIR,
    LINEAR,
    POROSITY,
    RADIUS,
    RATES,
    batch,
    column,
    curve,
    simulated,
    solute,
    table,
)


@pytest.mark.parametrize("grams", [0.1, 1.0, 10.0])
def test_cranks_series(grams):
    result = simulated(
        solute(isotherm=LINEAR, k_f="1000 m/s"), batch(mass=f"{grams} g"), tolerance=1e-5
    )
    alpha = 1 / grams
    exact = C0 * (1 - crank_uptake(alpha, 4e-12 * BATCH_TIMES / RADIUS**2) / (1 + alpha))
    assert curve(result, BATCH_TIMES) == pytest.approx(exact, abs=1e-5 * C0)


def test_cranks_series_with_pore_diffusion():
    weak = LINEAR.replace(K=1e-3)  # so that the pore liquid holds a good share
    model = solute("psdm", weak, k_f="10 m/s", D_p="1e-11 m2/s")
    result = simulated(model, batch(mass="400 g"), tolerance=1e-5)
    capacity = DENSITY * 1e-3 + POROSITY
    diffusivity = (POROSITY * 1e-11 + DENSITY * 1e-3 * 2e-12) / capacity
    alpha = 1e-3 / (0.4 / DENSITY * capacity)
    exact = C0 * (1 - crank_uptake(alpha, diffusivity * BATCH_TIMES / RADIUS**2) / (1 + alpha))
    assert curve(result, BATCH_TIMES) == pytest.approx(exact, abs=1e-5 * C0)


@pytest.mark.parametrize("dispersion", [0.0, 2e-6, 1e-4])
def test_moments_of_a_linear_column(dispersion):
    """Kubin and Kucera's moments, with the variance of a closed vessel for the dispersion."""
    partition, voidage, hold_up = 8.0, 0.4, 0.4 * 0.1 / 1e-3
    bed = column(D_z=f"{dispersion} m2/s", duration="1.2e4 s")
    result = simulated(
        solute(isotherm=LINEAR.replace(K=partition / DENSITY), D_s="1e-10 m2/s"),
        bed,
        tolerance=1e-4,
    )
    times = np.linspace(0, 1.2e4, 12001)
    remaining = 1 - curve(result, times) / C0
    mean = simpson(remaining, x=times)
    variance = simpson(2 * times * remaining, x=times) - mean**2

    retained = (1 - voidage) / voidage * partition
    lag = RADIUS * partition / (3 * 3e-5) + RADIUS**2 / (15 * 1e-10)
    mixing = dispersion * voidage / (1e-3 * 0.1)
    spread = 2 * mixing - 2 * mixing**2 * (1 - np.exp(-1 / mixing)) if dispersion else 0.0
    assert mean == pytest.approx(hold_up * (1 + retained), rel=1e-4)
    assert variance == pytest.approx(2 * hold_up * retained * lag + mean**2 * spread, rel=1e-3)


def test_film_controlled_column_follows_anzelius_from_its_first_jump():
    model = solute(isotherm=LINEAR.replace(K=0.01), k_f="4e-6 m/s", D_s="1e-3 m2/s")
    result = simulated(model, column(duration="3000 s"), tolerance=1e-5)
    units = 0.6 * 3 * 4e-6 / RADIUS * 100

    def exact(time):
        b = 3 * 4e-6 / (RADIUS * 8) * (time - 40)
        kernel = lambda s: np.exp(-((b**0.5 - s**0.5) ** 2)) * i0e(2 * (b * s) ** 0.5)  # noqa: E731
        return C0 * (1 - quad(kernel, 0, units)[0]) if time > 40 else 0.0

    times = [0, 39.9, 40.1, 60, 300, 1000, 3000]
    assert curve(result, times) == pytest.approx([exact(each) for each in times], abs=1e-5 * C0)


def test_near_irreversible_langmuir_against_finite_volumes():
    result = simulated(solute(isotherm=LANGMUIR.replace(q_max=0.06, K=1e4)), batch())
    reference = finite_volume_batch(
        BATCH_TIMES,
        c0=C0,
        dose=1.0,
        radius=RADIUS,
        density=DENSITY,
        k_f=3e-5,
        diffusivity=lambda q: 4e-12,
        inverse=lambda q: q / (1e4 * np.maximum(0.06 - q, 1e-9)),
    )
    assert curve(result, BATCH_TIMES) == pytest.approx(reference, abs=3e-4 * C0)


@pytest.mark.parametrize("k_b", ["6e-6 1/s", "0 1/s"])
@pytest.mark.parametrize(
    ("experiment", "times"), [(batch(), BATCH_TIMES), (column(), COLUMN_TIMES)]
)
def test_branched_pore_without_branches_is_hsdm(experiment, times, k_b):
    branched = simulated(
        solute("branched_pore", f=1, k_b=k_b, **RATES["hsdm"]), experiment, tolerance=1e-4
    )
    plain = simulated(solute(), experiment, tolerance=1e-4)
    assert curve(branched, times) == pytest.approx(curve(plain, times), abs=5e-5 * C0)


def test_a_pulse_in_a_linear_bed_is_the_difference_of_two_steps():
    model = solute(isotherm=LINEAR)
    pulse = simulated(
        model, column(feed=table([0, 3e4, 3e4, 1.5e5], [C0, C0, 0, 0])), tolerance=1e-4
    )
    step = simulated(model, column(), tolerance=1e-4)
    expected = curve(step, COLUMN_TIMES) - curve(step, np.maximum(COLUMN_TIMES - 3e4, 0))
    assert curve(pulse, COLUMN_TIMES) == pytest.approx(expected, abs=2e-4 * C0)
    assert pulse.mass_balance_error < 1e-9

"""What is read off a curve must not depend on how long the run is. All data are synthetic."""

import numpy as np
import pytest
from scipy.integrate import quad

import sorbeq
from support.studies import (
    CONCENTRATION,
    DENSITY,
    SI,
    column,
    curve,
    simulated,
    solute,
    study,
    table,
)

DAY = 86400.0


@pytest.fixture(scope="module")
def slow_grain():
    """It lets the solute through within an hour, and fills in years."""
    isotherm = sorbeq.Isotherm(type="freundlich", K=60, exponent=0.3, c_unit="mg/L", q_unit="mg/g")
    dye = solute(isotherm=isotherm, k_f="1e-4 m/s", D_s="2e-17 m2/s")

    def run(duration, limits, **grid):
        bed = column(feed="1 mg/L", velocity="6 m/h", duration=duration, limits=limits)
        return sorbeq.simulate(study(dye, bed, grid=grid))

    return run, run("6 h", [0.5], tolerance=3e-4).experiments["run1"]


def test_an_early_service_time_and_the_curve_meet_the_tolerance_in_a_long_run(slow_grain):
    run, short = slow_grain
    result = run("5000 d", [0.05, 0.5])
    rows = result.to_dict()["experiments"]["run1"]["breakthrough"]["x"]
    times = [row["service_time"] for row in rows]
    assert result.warnings == []
    np.testing.assert_allclose(curve(short, times) / short.c0, [0.05, 0.5], atol=1.3e-3)
    early = result.experiments["run1"].curve.query("`time (s)` < 21600")
    assert len(early) > 4
    expected = curve(short, early["time (s)"].tolist())
    np.testing.assert_allclose(early[CONCENTRATION], expected, atol=1.3e-3 * short.c0)


def test_a_grid_that_is_fixed_too_coarse_for_an_early_figure_warns(slow_grain):
    warnings = slow_grain[0]("5000 d", [0.05], radial_nodes=8).warnings
    assert any("may be wrong by" in text for text in warnings)


def test_figures_that_are_asked_for_later_are_checked_too(slow_grain):
    run, short = slow_grain
    # Planned samples leave the start undrawn, and a feed that varies has no transfer zone.
    declared = run("6 h", [0.5])._study
    feed = table([0, 100 * DAY, 200 * DAY], [1e-3, 1e-3, 0.9e-3])
    bed = declared.experiments["run1"].replace(
        feed=feed, duration="200 d", limits=[], sample_times=["200 d"]
    )
    long = sorbeq.simulate(declared.replace(experiments={"run1": bed})).experiments["run1"]
    assert curve(short, long.service_time(0.05)) / short.c0 == pytest.approx(0.05, abs=1.3e-3)
    assert curve(long, "30 min") == pytest.approx(curve(short, "30 min"), abs=1.3e-3 * short.c0)


@pytest.mark.parametrize(("usual", "other"), [(1e-3, 0.1), (0.1, 1e-3)], ids=["spill", "dip"])
def test_the_curve_shows_what_passes_between_its_usual_times(usual, other):
    hours = np.array([0, 2415, 2416, 2422, 2423, 8760])
    feed = table(3600 * hours, [usual, usual, other, other, usual, usual])
    weak = solute(isotherm=sorbeq.Isotherm(type="linear", K=0.02, **SI))
    bed = simulated(weak, column(feed=feed, duration="365 d"))
    times, values = (bed.curve[name].to_numpy() for name in ("time (s)", CONCENTRATION))
    fine = 3600 * np.linspace(2410, 2440, 601)
    truth = curve(bed, fine)
    assert np.ptp(truth) > 0.05
    np.testing.assert_allclose(np.interp(fine, times, values), truth, atol=0.02 * truth.max())
    assert np.isclose(np.linspace(0, 365 * DAY, 201)[:, None], times).any(axis=1).all()
    assert len(times) < 260
    (drawn,) = (line for line in bed.plot().axes[0].lines if line.get_label() == "model")
    assert len(drawn.get_xdata()) == len(times)


def test_a_smooth_curve_keeps_its_201_times():
    times = simulated(solute(), column()).curve["time (s)"]
    np.testing.assert_allclose(times, np.linspace(0, 1.5e5, 201))


def test_a_closed_form_s_early_front_is_drawn_and_integrated():
    rate, half = 2e-3, 5e3
    form = sorbeq.Solute(model="yoon_nelson", k_YN=f"{rate} 1/s", tau=f"{half} s")
    bed = simulated(form, column(duration="1e8 s"))
    removed = quad(lambda t: 1 / (1 + np.exp(rate * (t - half))), 0, 10 * half)[0]
    loading = 0.1 * removed * 1e-3 / (0.1 * 0.6 * DENSITY)
    assert bed.curve["loading (kg/kg)"].iloc[-1] == pytest.approx(loading, rel=1e-3)
    assert bed.curve[CONCENTRATION].between(0.01, 0.09).sum() >= 3


def removal(the_solute, bed, times, change=lambda values: values):
    data = table(times, change(curve(simulated(the_solute, bed), times)))
    return simulated(the_solute, bed.replace(data=data)).removal


def linear(K):
    return solute(isotherm=sorbeq.Isotherm(type="linear", K=K, **SI), D_s="1e-10 m2/s")


RISING = column(feed=table([0, 1e5, 1.5e5], [0.002, 0.004, 0.1]))


def test_a_rising_feed_is_not_taken_for_biology():
    found = removal(linear(0.1), RISING, np.linspace(5e3, 1.5e5, 30))
    assert found["isotherm_capacity"] == pytest.approx(0.1 * 0.1)
    assert found["verdict"] == "adsorption"


def test_nor_is_a_front_between_samples_or_the_water_in_the_bed():
    sparse = removal(linear(0.1), column(), np.array([5e4, 1e5, 1.5e5]))
    weak = removal(linear(1e-3), column(duration="3000 s"), np.linspace(10, 3000, 100))
    for found in (sparse, weak):
        assert found["measured"] > 1.5 * found["isotherm_capacity"]
        assert found["verdict"] == "adsorption"


def test_a_lasting_loss_is_still_biological():
    found = removal(linear(0.1), column(), np.linspace(2e3, 1.5e5, 40), lambda values: 0.9 * values)
    assert found["verdict"] == "biological"


@pytest.mark.parametrize("dispersion", [{}, {"D_z": "1e-6 m2/s"}], ids=["plug", "dispersed"])
def test_a_pulse_with_sheer_sides_is_drawn_or_called_rough(dispersion):
    feed = table([0, 1e6, 1e6, 1e6 + 30, 1e6 + 30], [1e-3, 1e-3, 0.1, 0.1, 1e-3])
    weak = solute("ldf", sorbeq.Isotherm(type="linear", K=1e-3, **SI), k_f="1e-6 m/s")
    result = sorbeq.simulate(study(weak, column(feed=feed, duration="3.1e6 s", **dispersion)))
    bed = result.experiments["run1"]
    assert 0.04 < bed.curve[CONCENTRATION].max() < 0.1
    assert any("a pulse in the curve" in text for text in result.warnings) == bool(dispersion)

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import sorbeq
from support.studies import (
    BATCH_TIMES,
    C0,
    COLUMN_TIMES,
    CONCENTRATION,
    FREUNDLICH,
    LANGMUIR,
    LINEAR,
    batch,
    column,
    curve,
    simulated,
    solute,
    study,
)


def test_a_partial_refill_into_a_larger_volume_settles_at_its_mass_balance():
    steps = [{"at": "1e6 s", "concentration": "10 mg/L", "replaced": 0.75, "volume": "2 L"}]
    result = simulated(solute(), batch(steps=steps, duration="2e6 s"))
    first = brentq(lambda c: c + 0.25 * c**0.4 - C0, 0, C0)
    total = C0 - 0.75 * first + 1.75 * 0.01
    second = brentq(lambda c: 2 * c + 0.25 * c**0.4 - total, 0, C0)
    mixed = (0.25 * first + 1.75 * 0.01) / 2
    assert curve(result, [1e6, 1e6 + 1e-3, 2e6]) == pytest.approx([first, mixed, second], rel=2e-4)
    assert result.mass_balance_error < 1e-9


@pytest.mark.parametrize("model", ["hsdm", "psdm", "ldf"])
@pytest.mark.parametrize(
    ("isotherm", "loading"), [(FREUNDLICH, 0.25 * 0.05**0.4), (LANGMUIR, 0.25 / 3)]
)
def test_a_preloaded_carbon_is_one_that_was_left_to_equilibrate(model, isotherm, loading):
    # So much liquid that it stays at 50 mg/L.
    soaked = batch(
        volume="1e4 m3",
        initial="50 mg/L",
        duration="1.1e6 s",
        steps=[{"at": "1e6 s", "concentration": "0 mg/L", "volume": "1 L"}],
    )
    expected = curve(simulated(solute(model, isotherm), soaked), 1e6 + BATCH_TIMES)
    for preload in ("50 mg/L", f"{loading} kg/kg"):
        result = simulated(solute(model, isotherm), batch(initial="0 mg/L", preload=preload))
        assert curve(result, BATCH_TIMES) == pytest.approx(expected, abs=5e-5)
        assert result.mass_balance_error < 1e-5


def test_washing_a_linear_bed_mirrors_loading_it():
    washed = simulated(solute(isotherm=LINEAR), column(feed="0 mg/L", preload="100 mg/L"))
    loaded = simulated(solute(isotherm=LINEAR), column())
    assert curve(washed, COLUMN_TIMES) == pytest.approx(
        C0 - curve(loaded, COLUMN_TIMES), abs=2e-3 * C0
    )


def test_a_change_of_flow_that_changes_nothing():
    stepped = simulated(solute(), column(steps=[{"at": "4e4 s", "ebct": "100 s"}]))
    assert curve(stepped, COLUMN_TIMES) == pytest.approx(
        curve(simulated(solute(), column()), COLUMN_TIMES), abs=1e-3 * C0
    )


def stopped(model):
    steps = [{"at": "4e4 s", "flow": "0 L/h"}, {"at": "1.4e5 s", "velocity": "1e-3 m/s"}]
    paused = simulated(model, column(steps=steps, duration="2e5 s"))
    assert paused.mass_balance_error < 1e-8
    assert paused.bed_volumes(2e5) == pytest.approx(1000)
    later = np.array([1e3, 5e3, 2e4])
    return curve(paused, 1.4e5 + later), curve(simulated(model, column()), 4e4 + later)


def test_a_stop_lets_a_bed_recover_only_where_the_particle_resists():
    """Peel's (1979) interruption test."""
    after, unbroken = stopped(solute(D_s="1e-7 m2/s"))
    assert after == pytest.approx(unbroken, abs=2e-3 * C0)
    after, unbroken = stopped(solute(D_s="4e-13 m2/s"))
    assert after[0] < 0.5 * unbroken[0]


def test_the_film_follows_its_correlation_when_the_flow_changes():
    sink = solute(isotherm=LINEAR.replace(K=1e9), k_f="wilson_geankoplis", D_L="1e-9 m2/s")
    bed = column(
        length="2 cm", temperature="20 degC", steps=[{"at": "5e4 s", "velocity": "8e-3 m/s"}]
    )
    leaks = curve(simulated(sink, bed, tolerance=1e-4), [4e4, 1e5]) / C0
    assert np.log(leaks[0]) / np.log(leaks[1]) == pytest.approx(8 ** (2 / 3), rel=1e-3)


DOSES = np.array([0.3, 1.0, 3.0])


def test_bottles_at_equilibrium_need_no_particles():
    bottles = sorbeq.Bottles(
        volume="1 L",
        mass=[f"{each} g" for each in DOSES],
        initial=["50 mg/L", "0.1 g/L", "0.2 g/L"],
    )
    declared = sorbeq.Study(
        solutes={"x": {"isotherm": FREUNDLICH, "non_adsorbable": "5 mg/L"}},
        experiments={"b": bottles},
    )
    found = sorbeq.simulate(declared).experiments["b"].curve
    expected = [
        0.005 + brentq(lambda c, m=m, s=s: c + m * 0.25 * c**0.4 - s + 0.005, 0, 1, xtol=1e-16)
        for m, s in zip(DOSES, (0.05, 0.1, 0.2), strict=True)
    ]
    np.testing.assert_allclose(found[CONCENTRATION], expected, rtol=1e-10)
    np.testing.assert_allclose(
        found["loading (kg/kg)"], 0.25 * (found[CONCENTRATION] - 0.005) ** 0.4, rtol=1e-8
    )


@pytest.mark.parametrize("method", ["integrator", "collocation"])
def test_a_pseudo_isotherm_is_a_batch_for_each_bottle(method):
    data = pd.DataFrame({"dose (g/L)": DOSES, "c0 (mg/L)": [50, 100, 200], "c (mg/L)": 10.0})
    found = sorbeq.simulate(
        study(solute(), sorbeq.Bottles(data=data, contact_time="2 h")), method=method
    )
    expected = [
        curve(simulated(solute(), batch(mass=f"{m} g", initial=f"{s} mg/L")), ["2 h"])[0]
        for m, s in zip(DOSES, (50, 100, 200), strict=True)
    ]
    np.testing.assert_allclose(
        found.to_dict()["experiments"]["run1"]["concentration"]["x"], expected, atol=5e-5
    )


@pytest.mark.parametrize(
    ("declare", "complaint"),
    [
        (lambda: batch(steps=[{"at": "2e5 s", "concentration": "0 mg/L"}]), "before the run's end"),
        (
            lambda: batch(
                steps=[{"at": "1 h", "concentration": "0 mg/L", "replaced": 0.1, "volume": "0.5 L"}]
            ),
            "more liquid is left",
        ),
        (lambda: batch(steps=[{"at": "1 h"}]), "steps.0.concentration"),
        (lambda: batch(initial="0 mg/L"), "zero throughout"),
        (lambda: batch(non_adsorbable="1 g/L"), "more than some of the water holds"),
        (lambda: batch(k_f="gnielinski", D_L="1e-9 m2/s", temperature="20 degC"), "is for beds"),
        (lambda: column(steps=[{"at": "1 h", "flow": "-1 L/h"}]), "zero or more"),
        (lambda: column(voidage=None), "Give one of mass"),
        (lambda: sorbeq.Bottles(volume="1 L", initial="1 mg/L"), "mass: this key is missing"),
        (
            lambda: sorbeq.Bottles(volume="1 L", mass=["1 g"] * 3, initial=["1 mg/L"] * 2),
            "one for each",
        ),
        (
            lambda: sorbeq.Bottles(volume="1 L", mass="1 g", initial="1 mg/L", preload="1 mg/g"),
            "cannot describe a preload",
        ),
    ],
)
def test_a_protocol_that_makes_no_sense_is_refused(declare, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        study(solute(), declare())


def test_a_preload_beyond_saturation_is_refused():
    with pytest.raises(sorbeq.InputError, match="isotherm can reach"):
        study(solute(isotherm=LANGMUIR), batch(preload="0.2 g/g"))

"""Designs on synthetic waters that vary, foul or meet used carbon, checked by simulations."""

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.mixtures import STRONG, WEAK, mixed
from support.studies import C0, LINEAR, column, curve, simulated, solute, study, table

LDF, LIMIT = solute("ldf"), "5 mg/L"
TIMES = np.linspace(0, 3e5, 61)
SEASONS = table(TIMES, C0 * (0.7 + 0.3 * np.sin(2 * np.pi * TIMES / 4e4)))
FOULING = {"a1": 0.5, "a2": "0 1/s", "a3": 0.5, "a4": "-2e-5 1/s", "diffusion": "unchanged"}
AREA = np.pi * 0.01**2
SURGE = [
    {"at": "3e4 s", "flow": f"{4e-3 * AREA} m3/s"},
    {"at": "4e4 s", "flow": f"{2e-4 * AREA} m3/s"},
]


WELL = pd.DataFrame(
    {"time (s)": np.repeat(TIMES, 2)[1:-1], "flow (L/h)": np.tile([1.5, 1.5, 0, 0], 30)}
)


def shortest(time, **more):
    lengths = {"length": ["2 cm", "1 m"]}
    return {
        "limit": LIMIT,
        "minimize": "length",
        "service_time": f"{time} s",
        "vary": lengths,
    } | more


def designed(bed, options):
    return sorbeq.design(study(LDF, bed, design=options))


@pytest.mark.parametrize(
    "water",
    [
        {"feed": SEASONS, "fouling": FOULING},
        {"steps": [{"at": "2e4 s", "flow": "0 L/h"}, {"at": "3e4 s", "flow": "1.5 L/h"}]},
        {"preload": "2 mg/L"},
        {"velocity": None, "flow": WELL},
    ],
    ids=["seasons and fouling", "a stop", "a preload", "a well"],
)
def test_a_beds_own_service_time_gives_that_bed(water):
    time = simulated(LDF, column(**water)).service_time(LIMIT)
    result = designed(column(**water, length="25 cm"), shortest(time))
    assert result.design.loc["length", "value"] == pytest.approx(0.1, rel=3e-3)


def test_the_same_for_a_mixture_on_a_seasonal_feed():
    pair, bed = {"a": WEAK, "b": STRONG}, column(feed={"a": SEASONS, "b": "40 mg/L"})
    limit = {"a": "10 mg/L"}
    run = sorbeq.simulate(mixed(pair, bed, "ldf")).experiments["run"]
    options = shortest(run.solutes["a"].service_time(limit["a"]), limit=limit)
    result = sorbeq.design(mixed(pair, bed.replace(length="4 cm"), "ldf", design=options))
    assert result.design.loc["length", "value"] == pytest.approx(0.1, rel=3e-3)
    assert result.limits[["limit", "solutes"]].to_numpy().tolist() == [["a", "a"], ["none", "b"]]


def test_the_limit_holds_in_a_surge_long_before_the_end():
    result = designed(column(steps=SURGE), shortest(8e4))
    length = result.design.loc["length", "value"]
    effluent = curve(simulated(LDF, column(steps=SURGE, length=f"{length} m")), [4e4, 8e4])
    assert 0.99 * 5e-3 < effluent[0] < 5e-3
    assert effluent[1] < 2.5e-3
    assert list(result.constraints.query("active").index) == ["limit"]
    assert result.constraints.loc["limit", "elasticity"] < 0


def test_a_spill_that_passes_needs_only_its_peak_held_back():
    spill = table([0, 5e4, 5.1e4, 1.5e5], [C0, C0, 0, 0])
    result = designed(column(feed=spill), shortest(1.5e5))
    bed = column(feed=spill, length=f"{result.design.loc['length', 'value']} m")
    assert curve(simulated(LDF, bed), TIMES[:31]).max() < 5e-3
    assert simulated(LDF, bed.replace(length=f"{0.99 * bed.length} m")).service_time(LIMIT) < 1.5e5


def test_a_varying_flow_follows_the_diameter_and_counts_in_the_figures():
    steps = [{"at": "3e4 s", "flow": f"{2e-3 * AREA} m3/s"}]
    ranges = {"length": ["2 cm", "1 m"], "diameter": ["1 cm", "3 cm"]}
    bed = column(steps=steps, temperature="20 degC")
    found = designed(bed, shortest(8e4, vary=ranges)).design["value"]
    assert found["diameter"] == pytest.approx(0.03)
    again = bed.replace(
        length=f"{found['length']} m", diameter="3 cm", velocity=None, flow=f"{1e-3 * AREA} m3/s"
    )
    assert simulated(LDF, again).service_time(LIMIT) == pytest.approx(8e4, rel=3e-3)
    water, fastest = AREA * (3e4 * 1e-3 + 5e4 * 2e-3), 2e-3 / 1.5**2
    assert found["carbon_usage"] == pytest.approx(found["carbon_mass"] / water, rel=3e-3)
    ergun = (
        150 * 1.002e-3 * 0.36 * fastest / 1e-6 + 1.75 * 998.2 * 0.6 * fastest**2 / 1e-3
    ) / 0.064
    assert found["pressure_drop"] == pytest.approx(found["length"] * ergun, rel=2e-3)


def test_a_running_mean():
    result = designed(column(feed=SEASONS), shortest(1.2e5, averaged="3e4 s"))
    bed = simulated(LDF, column(feed=SEASONS, length=f"{result.design.loc['length', 'value']} m"))
    assert curve(bed, np.linspace(9e4 + 15, 1.2e5 - 15, 1000)).mean() == pytest.approx(
        5e-3, rel=0.01
    )


def test_a_service_beyond_the_feeds_table_is_warned_of():
    result = designed(column(feed=SEASONS), shortest(4e5))
    assert "last values are held" in result.warnings[0]


def test_what_cannot_be_met_names_the_solute_and_the_bound():
    with pytest.raises(sorbeq.SolverError, match=r"x reaches limit \(0.005 kg/m3\).*length.upper"):
        designed(column(feed=SEASONS), shortest(2.5e5, vary={"length": ["2 cm", "12 cm"]}))


@pytest.mark.parametrize(("time", "at_once"), [(6.2e4, True), (9e4, False)])
def test_a_slow_carbon_follows_the_seasons(time, at_once):
    """Its effluent peaks at about 7e4 s, so a bed that gets past then lasts to the next rise."""
    slow = solute("ldf", LINEAR.replace(K=3.0), D_s="1e-13 m2/s", k_f="1e-5 m/s")
    bed = column(feed=table(2 * TIMES, C0 * (0.55 + 0.45 * np.sin(TIMES / 4e3))), length="20 cm")
    found = sorbeq.design(study(slow, bed, design=shortest(time))).design["value"]
    same, shorter = (
        simulated(slow, bed.replace(length=f"{share * found['length']} m")).service_time(LIMIT)
        for share in (1, 0.995)
    )
    assert shorter < time < 1.003 * same
    assert (same < 1.003 * time) == at_once

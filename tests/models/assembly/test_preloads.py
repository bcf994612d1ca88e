"""Preloads in mixtures, against equilibria worked out apart. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.mixtures import LANGMUIRS, LEVELS, STRONG, WEAK, ideal_loadings, mixed, supplied
from support.studies import CONCENTRATION, batch, column

POWERS, UNLIKE = {"a": WEAK, "b": STRONG}, {"a": WEAK, "b": LANGMUIRS["b"]}
TWO = {name: LEVELS[name] for name in "ab"}
SHARING = {"a": 0.125 * 1.0 / 5.2, "b": 0.2 * 3.2 / 5.2}  # q_max K c / (1 + the sum of K c)


def levels(study, times):
    solutes = sorbeq.simulate(study).experiments["run"].solutes
    return {name: own.at(times)[CONCENTRATION].to_numpy() for name, own in solutes.items()}


@pytest.mark.parametrize(
    ("isotherms", "rule", "model", "as_loadings"),
    [
        (POWERS, "iast", "hsdm", "ab"),
        (POWERS, "iast", "psdm", "a"),
        (UNLIKE, "iast", "ldf", "b"),
        (LANGMUIRS, "extended_langmuir", "ldf", "ab"),
        (POWERS, "none", "ldf", ""),
    ],
)
def test_a_carbon_preloaded_by_its_own_water_stays_put(isotherms, rule, model, as_loadings):
    loadings = SHARING if rule == "extended_langmuir" else ideal_loadings(isotherms, TWO)
    preload = supplied("ab") | {name: f"{loadings[name]} kg/kg" for name in as_loadings}
    run = batch(initial=supplied("ab"), preload=preload)
    for name, found in levels(mixed(isotherms, run, model, competition=rule), [1e2, 1e5]).items():
        assert found == pytest.approx(LEVELS[name], rel=1e-4)


def test_a_bed_preloaded_with_its_feed_passes_it_until_fouling_displaces_it():
    run, times = column(feed=supplied("ab"), preload=supplied("ab")), [1e4, 1.5e5]
    for name, found in levels(mixed(POWERS, run, "ldf"), times).items():
        assert found == pytest.approx(LEVELS[name], rel=1e-3)
    fouling = {"a1": 0.5, "a2": "0 1/d", "a3": 0.5, "a4": "-0.05 1/d", "diffusion": "unchanged"}
    fouled = levels(mixed(POWERS, run.replace(fouling=fouling), "ldf"), times)
    assert fouled["b"][1] > 1.01 * LEVELS["b"]


def test_a_solute_that_alone_is_preloaded_is_displaced_to_the_joint_equilibrium():
    run = batch(initial=supplied("ab", a=0), preload={"a": "0.03 kg/kg"}, duration="1e6 s")
    ends = {name: found[0] for name, found in levels(mixed(UNLIKE, run, "ldf"), [1e6]).items()}
    held = ideal_loadings(UNLIKE, ends)
    assert {name: ends[name] + held[name] for name in ends} == pytest.approx(
        {"a": 0.03, "b": 0.04}, rel=1e-3
    )


def test_a_fit_moves_the_start_with_the_isotherm_and_the_preload():
    run = batch(initial=supplied("ab", a=0, b=0), preload=supplied("ab"))
    times = np.geomspace(1e2, 1e5, 8)
    found = levels(mixed(POWERS, run, "ldf"), times)
    data = pd.DataFrame({"time (s)": times} | {f"{name} (kg/m3)": found[name] for name in found})
    run = run.replace(data=data, preload=supplied("ab", a=0.06))
    wrong = POWERS | {"b": STRONG | {"K": 0.3}}
    fitted = sorbeq.fit(mixed(wrong, run, "ldf", fit={"parameters": ["b.K", "a.preload"]}))
    assert list(fitted.parameters["value"]) == pytest.approx([0.4, 0.1], rel=5e-3)


def test_loadings_that_fit_alone_but_not_together_are_refused():
    run = batch(initial=supplied("ab"), preload={"a": "0.1 kg/kg", "b": "0.1 kg/kg"})
    with pytest.raises(sorbeq.InputError, match=r"run\.preload: no equilibrium"):
        mixed(LANGMUIRS, run, competition="extended_langmuir")


def test_traces_beside_a_strong_competitor_start_in_equilibrium_too():
    isotherms = {"a": LANGMUIRS["a"], "b": STRONG, "c": LANGMUIRS["b"]}
    water = {"a": 1e-8, "b": 2e-3, "c": 3e-8}
    preload = {name: f"{q} kg/kg" for name, q in ideal_loadings(isotherms, water).items()}
    run = batch(initial=supplied("abc", **water), preload=preload)
    for name, found in levels(mixed(isotherms, run, "ldf"), [1e5]).items():
        assert found == pytest.approx(water[name], rel=1e-3, abs=0)

"""A solute split into identical halves is the whole solute, in every verb. Data are synthetic."""

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.studies import CARBON, CONCENTRATION, column, curve, solute

FLOW = pd.DataFrame({"time (s)": [0, 5e4, 1.5e5], "flow (mL/min)": [10, 25, 20]})
TIMES = np.linspace(1.5e4, 1.5e5, 10)
FOULING = {"a1": 0.5, "a2": "0 1/d", "a3": 0.5, "a4": "-0.1 1/d", "diffusion": "unchanged"}
BED = column(velocity=None, flow=FLOW, fouling=FOULING)


def split(names, outlet=None, **rest):
    share = 1 / len(names)

    def shared(times, values):
        columns = {f"{name} (kg/m3)": share * np.array(values) for name in names}
        return pd.DataFrame({"time (s)": times} | columns)

    run = BED.replace(
        feed=shared([0, 1.5e5], [0.08, 0.1]),
        preload=f"{0.002 * share} kg/kg",
        data=None if outlet is None else shared(TIMES, outlet),
        std_dev=f"{1e-3 * share**0.5} kg/m3",
    )
    solutes = dict.fromkeys(names, solute("ldf", molar_mass="100 g/mol"))
    return sorbeq.Study(adsorbent=CARBON, solutes=solutes, experiments={"run": run}, **rest)


@pytest.fixture(scope="module")
def whole():
    return curve(sorbeq.simulate(split("x")).experiments["run"], TIMES)


def test_simulate(whole):
    halves = sorbeq.simulate(split("ab")).experiments["run"].solutes.values()
    assert sum(half.at(TIMES)[CONCENTRATION] for half in halves).to_numpy() == pytest.approx(
        whole, abs=1e-4
    )


def test_check_and_rssct():
    options = {"particle_diameter": "0.2 mm", "diameter": "1 cm", "diffusivity": "constant"}
    one, two = (split(names, rssct=options) for names in ("x", "ab"))
    assert sorbeq.rssct(one).experiment == sorbeq.rssct(two).experiment
    times = [sorbeq.check(study).table.loc["empty-bed contact time (s)"] for study in (one, two)]
    assert list(times[1]) == pytest.approx(2 * list(times[0]))


def test_fit_and_compare(whole):
    outlet = whole + np.random.default_rng(0).normal(0, 2e-4, len(whole))
    one, two = (
        sorbeq.compare(split(names, outlet, fit={"parameters": ["D_s"]}), ["qdf", "ldf"])
        for names in ("x", "ab")
    )
    assert one.best == two.best == "ldf"
    for model in ("ldf", "qdf"):
        expected, found = (own.details.query(f"model == '{model}'")["value"] for own in (one, two))
        assert list(found) == pytest.approx(2 * list(expected), rel=0.02, abs=0)


def test_plan():
    """Halves whose variances add up to the whole's tell as much of what they share."""
    options = {"fit": {"parameters": ["fouling_a3"], "errors": "known"}, "plan": {"samples": 4}}
    one, two = (sorbeq.plan(split(names, **options)) for names in ("x", "ab"))
    assert np.ptp(two.intervals["fouling_a3"]) == pytest.approx(
        np.ptp(one.intervals["fouling_a3"]), rel=0.01
    )


def test_a_plan_for_solutes_that_do_not_compete_is_that_of_each():
    options = {"fit": {"parameters": ["D_s"], "errors": "known"}, "competition": "none"}
    both = split("ab", **options)
    run = both.experiments["run"].replace(std_dev={"a": "1 mg/L"})
    alone = both.replace(solutes={"a": both.solutes["a"]}, experiments={"run": run})
    found = sorbeq.plan(both.replace(experiments={"run": run}))
    assert found.table.loc["a.D_s", "planned_upper"] == pytest.approx(
        sorbeq.plan(alone).table.loc["D_s", "planned_upper"], rel=0.01, abs=0
    )
    assert any("run.b: the scatter" in text for text in found.warnings)
    assert any("b.D_s would not be identifiable" in text for text in found.warnings)

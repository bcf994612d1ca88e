"""Designs of trains in synthetic waters, checked by the verb `train`."""

import json

import numpy as np
import pytest

import sorbeq
from support.mixtures import mixed
from support.studies import BATCH_TIMES, C0, CASES, batch, column, measured, solute, study, table

LDF, LIMIT, LENGTHS = solute("ldf"), "5 mg/L", {"length": ["1 cm", "1 m"]}
LEAD_LAG, PARALLEL = {"type": "lead_lag"}, {"type": "parallel", "beds": 3}
TIMES = np.linspace(0, 2e5, 21)
SEASONS = {"feed": table(TIMES, C0 * (0.8 + 0.2 * np.sin(TIMES / 1.2e4))), "duration": "2e5 s"}


def trained(bed, train, model=LDF, **more):
    options = {"experiments": ["run1"], "limit": LIMIT} | train | more
    return sorbeq.train(study(model, bed, train=options))


def shortest(time, train, **more):
    options = {"limit": LIMIT, "minimize": "length", "service_time": f"{time} s", "vary": LENGTHS}
    return options | {"train": train} | more


def designed(bed, options):
    return sorbeq.design(study(LDF, bed, design=options))


def test_the_reference_interval_of_two_competing_solutes_gives_15_cm():
    declared = sorbeq.load(CASES / "train_mixture" / "study.toml")
    expected = json.loads((CASES / "train_mixture" / "expected.json").read_text())
    options = shortest(expected["changeout_interval_s"], LEAD_LAG, limit={"weak": "1 mg/L"})
    bed = declared.experiments["run"].replace(length="20 cm")
    result = sorbeq.design(declared.replace(experiments={"run": bed}, design=options))
    assert result.design.loc["length", "value"] == pytest.approx(0.15, rel=5e-3)
    assert set(result.changeouts["solute"]) == {"weak"}


@pytest.mark.parametrize(
    ("train", "water", "more"),
    [
        (PARALLEL, {}, {}),
        (PARALLEL, {}, {"averaged": True}),
        (LEAD_LAG | {"monitor": "lead"}, {}, {"limit": 0.5}),
        (LEAD_LAG, {}, {"averaged": "2e4 s"}),
        (LEAD_LAG, SEASONS, {}),
        ({"type": "parallel"}, SEASONS, {}),
    ],
)
def test_a_trains_own_interval_gives_its_beds(train, water, more):
    interval = trained(column(length="6 cm", **water), train, **more).changeout_interval
    result = designed(column(length="8 cm", **water), shortest(interval, train, **more))
    assert result.design.loc["length", "value"] == pytest.approx(0.06, rel=5e-3)


def test_the_cheapest_train_against_its_neighbours():
    prices = {"carbon": 1.0, "changeout": 0.02, "vessel": 2e4, "electricity": 0.0}
    options = {"limit": LIMIT, "minimize": "cost", "vary": LENGTHS, "costs": prices}
    best = designed(column(), options | {"train": LEAD_LAG}).design["value"]
    shorter, same, longer = (
        trained(column(length=f"{factor * best['length']} m"), LEAD_LAG, costs=prices).table[
            "value"
        ]
        for factor in (1 / 1.15, 1, 1.15)
    )
    for name in ("cost", "carbon_usage", "water_cost"):
        assert best[name] == pytest.approx(same[name], rel=1e-3)
    rise, fall = longer["cost"] - same["cost"], shorter["cost"] - same["cost"]
    assert 0.7 < rise / fall < 1.4  # the parabola's lowest point is within 1.3% of the design


def test_two_halves_of_a_solute_give_the_whole_ones_design():
    isotherm = {"type": "freundlich", "K": 0.25, "exponent": 0.4}
    halves = mixed(
        dict.fromkeys("ab", isotherm),
        column(feed=dict.fromkeys("ab", f"{C0 / 2} kg/m3")),
        "ldf",
        own={"b": {"molar_mass": "0.09 kg/mol"}},
        design=shortest(6e4, LEAD_LAG, limit={"sum": LIMIT}),
    )
    whole = designed(column(), shortest(6e4, LEAD_LAG)).design["value"]
    assert sorbeq.design(halves).design["value"].to_dict() == pytest.approx(
        whole.to_dict(), rel=3e-3
    )


def test_a_list_compares_arrangements_for_one_flow(tmp_path):
    trains = [{"beds": 1}, {"type": "series"}, LEAD_LAG, PARALLEL]
    lengths = {"length": ["1 cm", "20 cm"]}
    result = designed(column(), shortest(6e4, trains, vary=lengths, costs={"carbon": 2.0}))
    one, series, lead_lag = (
        result.comparison[key] for key in ("one bed", "2 series", "2 lead_lag")
    )
    assert 2 * series["length"] == pytest.approx(one["length"], rel=3e-3)
    assert series["carbon_cost"] == pytest.approx(one["carbon_cost"], rel=5e-3)
    assert lead_lag["carbon_usage"] < series["carbon_usage"]
    assert result.comparison["3 parallel"].isna().all()
    assert "3 parallel: service_time cannot be met" in result.warnings[0]
    assert result.design.loc["length", "value"] == series["length"]
    result.save(tmp_path)
    assert "2 lead_lag" in (tmp_path / "comparison.csv").read_text()
    shared = designed(column(), shortest(2e4, PARALLEL)).design["value"]
    assert (3 * shared["flow"], shared["velocity"]) == pytest.approx((one["flow"], 1e-3))


def test_a_probability_takes_the_quantile_of_the_capacity():
    jar = measured(LDF, batch(), BATCH_TIMES, noise=2e-3).replace(std_dev="2 mg/L")
    options = shortest(6e4, LEAD_LAG, experiment="run2", probability=0.975)
    declared = study(
        LDF, jar, column(), fit={"parameters": ["K"], "errors": "known"}, design=options
    )
    fit = sorbeq.fit(declared)
    result = sorbeq.design(declared, fit=fit)
    poor = solute("ldf", LDF.isotherm.replace(K=float(fit.parameters.loc["K", "lower"])))
    bed = column(length=f"{result.design.loc['length', 'value']} m")
    assert trained(bed, LEAD_LAG, poor).changeout_interval == pytest.approx(6e4, rel=3e-3)
    assert result.margin["extra"] > 0.01


def test_a_train_that_leaks_names_the_solute_and_the_bound():
    with pytest.raises(sorbeq.SolverError, match=r"leaks more x than limit.*held by length.upper"):
        designed(column(), shortest(6e4, LEAD_LAG, vary={"length": ["1 mm", "5 mm"]}))


@pytest.mark.parametrize(
    ("water", "train", "complaint"),
    [
        ({}, {"beds": 2}, "type: it is missing"),
        ({}, PARALLEL | {"monitor": "lead"}, "no lead bed"),
        ({}, {"type": "stirred"}, "design.train"),
        (SEASONS, LEAD_LAG, "run1.duration.*too seldom"),
    ],
)
def test_a_train_that_makes_no_sense_is_refused(water, train, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        designed(column(**water), shortest(1.2e5, train))

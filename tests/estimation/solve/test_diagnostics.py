"""What a fit makes of untidy data, and what it says of them. The data are synthetic."""

import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.studies import ROOT, batch, solute, study, table

COVERAGE = runpy.run_path(str(ROOT / "benchmarks" / "interval_coverage.py"))
KINDS = COVERAGE["KINDS"]


def sample(kind, seed=0):
    design, noise, _ = KINDS[kind]
    return design, noise(design.curve, np.random.default_rng(seed).normal(size=len(design.curve)))


def freedom(result):
    return result.to_dict()["degrees_of_freedom"]


@pytest.mark.parametrize(
    ("kind", "start", "errors"),
    [
        ("clean_batch", 100.0, "absolute"),
        ("clean_batch", 100.0, "autocorrelated"),
        ("clean_column", 0.0, "absolute"),
        ("proportional_column", 0.0, "relative"),
    ],
)
def test_a_row_that_repeats_the_start_changes_nothing(kind, start, errors):
    design, cells = sample(kind)
    without = design.fit(cells, errors)
    found = replace(design, along=np.append(0, design.along)).fit(np.append(start, cells), errors)
    pd.testing.assert_frame_equal(found.parameters, without.parameters, rtol=1e-4)
    assert freedom(found) == freedom(without)
    assert found.rmse == pytest.approx(without.rmse, rel=1e-4)
    assert any("only repeats" in note for note in found.notes)


def test_a_blank_bottle_is_left_out_and_named():
    design, cells = sample("clean_bottles")
    found = replace(design, along=np.append(0, design.along)).fit(np.append(100, cells), "absolute")
    pd.testing.assert_frame_equal(found.parameters, design.fit(cells, "absolute").parameters)
    assert "without carbon" in found.warnings[0]


def test_a_real_measurement_at_time_zero_counts():
    design, cells = sample("clean_batch")
    found = replace(design, along=np.append(0, design.along)).fit(
        np.append(99.7, cells), "absolute"
    )
    assert freedom(found) == 21 - 2


@pytest.mark.parametrize(
    ("hours", "value", "named"),
    [(np.arange(1.0, 31), 0.0, "30 zeros"), (np.arange(100.0, 130), 10.0, "30 values of exactly")],
)
def test_a_written_baseline_or_plateau_does_not_narrow_the_intervals(hours, value, named):
    design, cells = sample("clean_column")
    padded = replace(design, along=np.append(design.along, hours))
    found = padded.fit(np.append(cells, np.full(30, value)), "absolute")
    pd.testing.assert_frame_equal(
        found.parameters, design.fit(cells, "absolute").parameters, rtol=1e-4
    )
    (warning,) = found.warnings
    assert named in warning


def test_a_reading_that_happens_to_round_to_zero_counts():
    design, cells = sample("clean_column")
    cells[:4] = 0.0, -0.3, 0.2, 0.0
    assert freedom(design.fit(cells, "absolute")) == 40 - 2


@pytest.mark.parametrize(
    ("kind", "remedy"),
    [
        ("proportional_bottles", "relative"),
        ("proportional_batch", "relative"),
        ("proportional_column", "relative"),
        ("constant_as_relative", "absolute"),
    ],
)
def test_a_contradicted_error_model_names_the_right_one(kind, remedy):
    design, cells = sample(kind, seed=1)
    (warning,) = design.fit(cells, KINDS[kind][2]).warnings
    assert warning.endswith(f'Set errors = "{remedy}".')
    assert design.fit(cells, remedy).warnings == []


def test_loadings_over_decades_ask_for_relative_errors():
    levels = np.geomspace(1e-3, 100, 10)
    loadings = 20 * levels**0.7 * np.random.default_rng(0).normal(1, 0.05, 10)
    points = sorbeq.Bottles(data=pd.DataFrame({"Ce (mg/L)": levels, "qe (mg/g)": loadings}))
    declared = sorbeq.Study(
        solutes={"x": {"isotherm": COVERAGE["FREUNDLICH"]}},
        experiments={"points": points},
        fit={"parameters": ["K", "exponent"]},
    )
    assert any('errors = "relative"' in text for text in sorbeq.fit(declared).warnings)


def test_scatter_with_a_floor_and_a_proportional_part_asks_for_deviations():
    design, z = KINDS["zero_baseline"][0], np.random.default_rng(0).normal(size=80)
    (warning,) = design.fit(
        design.curve + np.hypot(0.01, 0.05 * design.curve) * z, "absolute"
    ).warnings
    assert 'errors = "known"' in warning


def vessels(deviations, keys=None, **options):
    design, random = KINDS["clean_batch"][0], np.random.default_rng(0)
    runs = [
        batch(
            data=table(60 * design.along, 1e-3 * random.normal(design.curve, deviation)),
            duration=None,
            **keys or {},
        )
        for deviation in deviations
    ]
    options = {"parameters": ["q_e", "k_1"]} | options
    return sorbeq.fit(study(solute("pseudo_first_order", None), *runs, fit=options))


def test_experiments_of_unlike_precision_ask_for_a_level_each():
    (warning,) = vessels([0.1, 1.0]).warnings
    assert 'errors = "per_experiment"' in warning
    assert vessels([0.1, 1.0], errors="per_experiment").warnings == []


def test_unused_deviations_are_named_once_and_change_nothing():
    found = vessels([0.3, 0.3], {"std_dev": "0.3 mg/L"})
    (warning,) = found.warnings
    assert warning.startswith("run1, run2: the standard deviations")
    assert 'errors = "known"' in warning
    pd.testing.assert_frame_equal(found.parameters, vessels([0.3, 0.3]).parameters)
    assert vessels([0.3, 0.3], {"std_dev": "0.3 mg/L"}, errors="known").warnings == []


def test_an_unused_column_of_deviations_is_named():
    data = table([1e3, 4e3, 1e4, 3e4], [0.091, 0.068, 0.046, 0.031]).assign(**{"sd (mg/L)": 0.3})
    run, options = batch(data=data, duration=None), {"parameters": ["q_e", "k_1"]}
    found = sorbeq.fit(study(solute("pseudo_first_order", None), run, fit=options))
    assert "are unused" in found.warnings[0]


@pytest.mark.parametrize("count", [10, 30])
def test_an_outlier_is_named_by_its_row_and_time(count, tmp_path):
    minutes = 20.0 * np.arange(count + 1)
    cells = COVERAGE["batch"](minutes).curve + np.random.default_rng(0).normal(0, 0.3, count + 1)
    cells[0], cells[5] = 100.0, cells[5] + 8
    pd.DataFrame({"t (min)": minutes, "c (mg/L)": cells}).to_csv(tmp_path / "run.csv", index=False)
    run = batch(data=sorbeq.read_table(tmp_path / "run.csv"), duration=None)
    found = sorbeq.fit(
        study(solute("pseudo_first_order", None), run, fit={"parameters": ["q_e", "k_1"]})
    )
    assert found.warnings[0].startswith("run1, row 7 (at 100 min): a measurement lies far outside")


@pytest.mark.parametrize(
    "kind", ["row_at_zero", "zero_baseline", "proportional_bottles", "drifting_column"]
)
def test_intervals_mostly_hold_after_the_named_change(kind):
    """A small version of the benchmark."""
    shares = pd.DataFrame([COVERAGE["untidy_trial"](kind, seed) for seed in range(10)]).mean()
    assert shares["after the change"] >= 0.8

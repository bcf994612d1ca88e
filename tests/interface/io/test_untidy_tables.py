"""Clocks, layouts and rows that are no measurements. All data made here are synthetic."""

from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import sorbeq
from support.studies import (
    BATCH_TIMES,
    batch,
    case_of,
    column,
    component_of,
    measured,
    recovers,
    solute,
    study,
)
from support.workbooks import saved

HEAD = "time (min),c (mg/L)\n"


@pytest.fixture
def read(tmp_path):
    def component(content, experiment=batch, keys=None, **changes):
        (path := tmp_path / "data.csv").write_text(content, "utf-8")
        data = sorbeq.read_table(path, **keys or {})
        return component_of(study(solute(), experiment(data=data, **changes)))

    return component


def bottles(**keys):
    return sorbeq.Bottles(**{"volume": "1 L", "initial": "100 mg/L"} | keys)


def timed(header, cells):
    return f"{header},c (mg/L)\n" + "".join(f"{cell},{90 - k}\n" for k, cell in enumerate(cells))


def minutes(run):
    return pytest.approx(list(run.data.times / 60))


@pytest.mark.parametrize(
    ("header", "cells", "start", "zero"),
    [
        ("time (hh:mm)", ["09:05", "10:00", "13:00"], "2026-03-02 09:00", None),
        ("time (hh:mm)", ["22:05", "23:00", "02:00"], "2026-03-02 22:00", None),
        ("time (hh:mm)", ["02:00", "23:00", "22:05"], "2026-03-02 22:00", None),
        ("time", ["11:05 PM", "12:00 AM", "3:00 AM"], "2026-03-02 23:00", None),
        ("time", ["09:05", "10:00", "13:00"], "2026-03-02 09:00", None),
        ("time of day", ["00:02", "00:57", "03:57"], "2026-03-02 23:57", None),
        ("day fraction (d)", [(720 + t) / 1440 for t in (5, 60, 240)], "2026-03-02 12:00", None),
        ("time (hh:mm)", ["22:05", "23:00", "02:00"], None, "22:00"),
        ("time (hh:mm)", ["09:05", "10:00", "13:00"], None, time(9)),
        ("time (hh:mm)", ["09:05", "10:00", "13:00"], None, datetime(2026, 3, 2, 9)),
        ("time (hh:mm)", ["0:05", "1:00", "4:00"], None, None),
        (
            "date,t (hh:mm)",
            ["2.3.26,23:05", "3.3.26,0:00", "3.3.26,3:00"],
            "2026-03-02 23:00",
            None,
        ),
        ("t (min)", [725, 780, 960], None, "0.5 d"),
        ("t (min)", [725, 780, 960], None, "12:00"),
        ("t (min)", [-5, 50, 230], None, -10),
        ("date", [f"2026-03-02 {t}" for t in ("09:05", "10:00", "13:00")], None, "09:00"),
        ("date", [f"2026-03-03 {t}" for t in ("0:00", "0:55", "3:55")], None, "2026-03-02 23:55"),
    ],
)
def test_times_count_from_the_start_of_the_run(read, header, cells, start, zero):
    run = read(timed(header, cells), keys={"time_zero": zero}, start=start)
    assert (minutes(run), run.warnings) == ([5, 60, 240], ())


@pytest.mark.parametrize(
    ("header", "cells", "start", "expected", "warning"),
    [
        ("t (hh:mm)", ["9:05", "9:10"], None, [545, 550], "seems to hold times of day"),
        ("t (hh:mm)", ["0:05", "1:00"], "2026-03-02 09:00", [5, 60], "start has no effect"),
        ("t (hh:mm)", ["0:05", "1:00"], "2026-03-02 15:00", [5, 60], "start has no effect"),
        ("t (hh:mm)", ["0:05", "1:00"], "2026-03-02 23:55", [10, 65], "midnight after start"),
        ("t (hh:mm)", ["10:00", "25:00"], "2026-03-02 09:00", [600, 1500], "start has no effect"),
        ("t (min)", [725, 780], "2026-03-02 12:00", [725, 780], "set time_zero"),
        ("t (hh:mm)", ["9:05", "17:00", "9:00"], "2026-03-02 09:00", [5, 480, 1440], "row 4 is"),
    ],
)
def test_a_doubtful_clock_is_warned_of(read, header, cells, start, expected, warning):
    run = read(timed(header, cells), start=start)
    assert minutes(run) == expected
    assert [warning in text for text in run.warnings] == [True]


def test_rows_before_the_run(read):
    content = timed("t (hh:mm)", ["8:55", "9:05", "9:30"])
    run = read(content, keys={"time_zero": "9:00"})
    assert minutes(run) == [5, 30]
    assert run.warnings == ("data: rows left out for a time before time_zero: 2.",)
    with pytest.raises(sorbeq.InputError, match="row 2 is timed before"):
        read(content, start="2026-03-02 09:00")


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("time (min),1,5,30\nc (mg/L),95,90,80\n", {}),
        ("Run 7\n\ntime;min;1;5;30\npH;;7;7,1;7\nc;mg/L;95,0;90,0;80,0\n", {}),
        ("sample,1 min,5 min,0.5 h\ny (mg/L),1,2,3\nx (mg/L),95,90,80\n", {}),
        ("time,1,5,30\nconc,95,90,80\n", {"time_unit": "min", "unit": "mg/L"}),
        (HEAD + "0,7\n1,95\n5,90\n30,80\n60,7\n", {"rows": [3, 5]}),
        ("t,c\nmin,mg/L\n0,7\n1,95\n5,90\n30,80\n", {"rows": [4, 6]}),
        ("t (h),c (g/L)\n1,2\n" + HEAD + "0,7\n1,95\n5,90\n30,80\n", {"rows": [5, 7]}),
        (HEAD + "1,97\n5,92\n30,82\n", {"blank": "2000 ug/L"}),
        ("t (min),c (mg/L),blank (mg/L)\n1,96,1\n5,92,2\n30,80,ND\n", {"blank": {"x": "blank"}}),
        ("id,t (min),c (mg/L)\na,1,95\nb,5,90\nc,30,80\nMean:,12,88\nTOTAL,36,265\n", {}),
        ("kind,t (min),c (mg/L)\nmean,1,95\nmean,5,90\nmean,30,80\n", {}),
    ],
)
def test_layouts(read, content, keys):
    run = read(content, keys=keys)
    assert minutes(run) == [1, 5, 30]
    assert 1e3 * run.data.values == pytest.approx([95, 90, 80])


def test_a_frame_whose_times_run_across():
    frame = pd.DataFrame({"t (min)": [1, 5], "c (mg/L)": [95, 90]}).T
    assert minutes(component_of(study(solute(), batch(data=frame)))) == [1, 5]


@pytest.mark.parametrize("exclude", [[3], 3, ["5 min"], ["300 s"]])
def test_excluded_rows_are_kept_but_not_used(read, exclude):
    run = read(HEAD + "30,80\n5,900\n1,95\n", keys={"exclude": exclude})
    assert (list(run.data.used), run.warnings) == ([True, False, True], ())


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"exclude": [9]}, "no row of measurements has the number 9"),
        ({"exclude": ["2 min"]}, "no row has the time"),
        ({"time_zero": "3 kg"}, "time_zero"),
        ({"time_zero": "3 h"}, "every row is left out"),
        ({"blank": 0.4}, "has no unit"),
        ({"blank": "3 min"}, "blank"),
        ({"time_unit": "ML"}, "mega or milli"),
    ],
)
def test_keys_that_cannot_act_are_refused(read, keys, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        read(HEAD + "1,95\n5,90\n", keys=keys)


@pytest.mark.parametrize(
    ("heading", "experiment", "keys", "warning"),
    [
        ("blank (mg/L)", batch, {}, "is not subtracted"),
        ("dose (g/L)", batch, {}, "experiment of its own"),
        ("sample volume (mL)", batch, {}, "sample_volume"),
        ("influent (mg/L)", column, {}, "as the feed too"),
        ("flow (mL/min)", column, {}, "as steps"),
        ("pH", batch, {"relative_to": "5 mg/L"}, "relative_to has no effect"),
        ("pH", batch, {"pieces": 50}, "pieces has no effect"),
        ("a (g)", batch, {"columns": {"mass": "C"}}, "columns.mass has no effect"),
    ],
)
def test_what_is_not_read_is_named(read, heading, experiment, keys, warning):
    run = read(f"t (min),c (mg/L),{heading}\n1,95,2\n5,90,4\n", experiment, keys)
    assert [warning in text for text in run.warnings] == [True]
    assert "no numbers taken from column C" in run.data.source


def test_a_bottle_below_the_limit_is_censored_and_a_mean_is_no_bottle(read):
    run = read(
        "bottle,mass (g),Ce (mg/L),qe (mg/g),sd (mg/L),LOQ (mg/L)\n"
        "1,1,40,60,2,0.5\n2,2,10,45,1,0.5\n3,5,<LOQ,#VALUE!,,0.5\nmean,2.7,25,52,1,\n",
        bottles,
    )
    assert 1e3 * run.data.values == pytest.approx([40, 10, 0.5])
    assert list(run.data.censored) == [False, False, True]
    assert run.warnings == (
        "data: rows left out for being a total, a mean, a blank or the like: 5.",
    )


def test_loadings_that_contradict_the_bottles_are_warned_of(read):
    (warning,) = read("mass (g),Ce (mg/L),qe (mg/g)\n1,40,6\n2,10,4.5\n", bottles).warnings
    assert "does not agree" in warning


def test_initial_concentrations_follow_from_doses_and_loadings():
    points = pd.DataFrame({"Ce (mg/L)": [10.0, 60.0], "qe (mg/g)": [45.0, 80.0]})
    given = sorbeq.Bottles(volume="1 L", mass="0.5 g", data=points)
    (run,) = case_of(study(solute(), given)).components
    assert 1e3 * run.supply.bottles["c_i"] == pytest.approx([32.5, 100])


@pytest.mark.parametrize("errors", ["absolute", "relative"])
def test_ce_beside_qe_is_the_usual_regression_of_the_loading(errors):
    ce = np.array([0.5, 1.2, 3, 7, 15, 30, 60, 90])
    qe = np.array([10.94, 23.16, 45.58, 70.15, 89.04, 103.6, 113.7, 115.8])
    points = pd.DataFrame({"Ce (mg/L)": [0, *ce], "qe (mg/g)": [0, *qe]})
    result = sorbeq.fit(
        sorbeq.Study(
            solutes={"dye": {"isotherm": {"type": "langmuir", "c_unit": "mg/L", "q_unit": "mg/g"}}},
            experiments={"run": sorbeq.Bottles(data=points)},
            fit={"parameters": ["q_max", "K"], "errors": errors, "covariance": "gauss_newton"},
        )
    )
    values, covariance = curve_fit(
        lambda c, top, k: top * k * c / (1 + k * c),
        ce,
        qe,
        [100, 0.1],
        sigma=qe if errors == "relative" else None,
    )
    assert list(result.parameters["value"]) == pytest.approx(values, rel=1e-3)
    assert list(result.parameters["std_error"]) == pytest.approx(
        np.sqrt(np.diag(covariance)), rel=0.02
    )


def test_isotherm_points_are_fitted_together_with_a_jar_test():
    ce = np.geomspace(1e-3, 0.1, 10)
    qe = 0.25 * ce**0.4 + np.random.default_rng(1).normal(0, 1e-3, 10)
    points = sorbeq.Bottles(data=pd.DataFrame({"Ce (g/L)": ce, "qe (g/g)": qe}))
    fit = {"parameters": ["K", "exponent", "D_s"], "errors": "per_experiment"}
    result = sorbeq.fit(study(solute(), points, measured(solute(), batch(), BATCH_TIMES), fit=fit))
    assert recovers(result, {"K": 0.25, "exponent": 0.4, "D_s": 4e-12})


def test_a_sheet_without_units_is_not_passed_over_in_silence(tmp_path):
    path = saved(
        tmp_path / "lab.xlsx",
        new=[["time", "conc"], [1, 95], [5, 90]],
        old=[["t (min)", "c (mg/L)"], [1, 50], [5, 40]],
    )
    (warning,) = component_of(study(solute(), batch(data=sorbeq.read_table(path)))).warnings
    assert "'old' is read" in warning
    assert "numbers in 'new' too" in warning
    chosen = sorbeq.read_table(path, sheet="old")
    assert component_of(study(solute(), batch(data=chosen))).warnings == ()

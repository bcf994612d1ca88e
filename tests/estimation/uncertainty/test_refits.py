import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq
from typer.testing import CliRunner

import sorbeq
from sorbeq.cli.commands import app
from sorbeq.estimation.uncertainty import resampling
from sorbeq.models.core.tasks import run_all
from support.studies import BATCH_TIMES, C0, CASES, SI, batch, measured, solute, study, table

# Box, Hunter and Hunter's (1978) oxygen demands: their profiles are far from parabolas.
DAYS, DEMAND = np.array([1, 2, 3, 5, 7, 10.0]), np.array([109, 149, 149, 191, 213, 224.0])


@pytest.fixture
def here():
    with ThreadPoolExecutor(1) as executor:
        yield {"executor": executor}


def first_order(times, loadings, **options):
    vessel = batch(data=table(times, C0 - loadings), duration=None)
    return sorbeq.fit(
        study(
            solute("pseudo_first_order", None),
            vessel,
            fit={"parameters": ["q_e", "k_1"], **options},
        )
    )


def test_a_profile_against_its_closed_form(here):
    result = first_order(DAYS, DEMAND * 1e-4)

    def rise(rate):
        shape = -np.expm1(-rate * DAYS)
        return (
            (DEMAND @ DEMAND - (shape @ DEMAND) ** 2 / (shape @ shape)) / (1168.0088766 / 4)
            - 4
            - stats.t.ppf(0.975, 4) ** 2
        )

    found = result.profile("k_1", **here).table.loc["k_1"]
    assert [found["lower"], found["upper"]] == pytest.approx(
        [brentq(rise, 0.01, 0.55), brentq(rise, 0.55, 9)], rel=2e-3
    )
    assert abs(found["upper"] / result.parameters.loc["k_1", "upper"] - 1) > 0.05


def test_a_profile_is_open_where_the_data_set_no_limit_and_says_where_a_bound_did(here):
    times, flat = np.array([5, 8, 12, 20, 30.0]), np.array([0.0195, 0.0203, 0.0196, 0.0204, 0.0199])
    free = first_order(times, flat).profile("k_1", **here)
    assert free.table.loc["k_1", ["lower_end", "upper_end"]].tolist() == ["closed", "open"]
    assert free.to_dict()["table"]["k_1"]["upper"] is None
    bounded = (
        first_order(times, flat, bounds={"k_1": ["0 1/s", "3 1/s"]})
        .profile("k_1", **here)
        .table.loc["k_1"]
    )
    assert (bounded["upper"], bounded["upper_end"]) == (3.0, "bound")


@pytest.fixture(scope="module")
def result():
    vessel = measured(solute(), batch(), BATCH_TIMES)
    return sorbeq.fit(study(solute(), vessel, fit={"parameters": ["k_f", "D_s", "K"]}))


def test_a_nearly_linear_profile_is_the_usual_interval(result):
    found = result.profile()
    for end in ("lower", "upper"):
        assert (
            abs(found.table[end] - result.parameters[end]) < 0.15 * result.parameters["std_error"]
        ).all()
    assert (found.failed, found.warnings) == (0, [])


def test_a_bootstrap_finds_the_standard_errors(result):
    found = result.bootstrap(120)
    np.testing.assert_allclose(found.table["std_error"], result.parameters["std_error"], rtol=0.25)
    assert (
        (found.table["lower"] < found.table["value"])
        & (found.table["value"] < found.table["upper"])
    ).all()


def test_a_seed_fixes_the_answer_on_any_executor(result, here):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    expected = result.bootstrap(4, seed=3, **here).details
    pd.testing.assert_frame_equal(result.bootstrap(4, seed=3).details, expected)
    assert not result.bootstrap(4, seed=4, **here).details.equals(expected)
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        pd.testing.assert_frame_equal(
            result.bootstrap(4, seed=3, executor=client.get_executor()).details, expected
        )
        study_file = str(CASES / "fit_batch_psdm" / "study.toml")
        done = CliRunner().invoke(
            app, ["fit", study_file, "--multistart", "2", "--scheduler", cluster.scheduler_address]
        )
    assert "Optima from 2 starts" in done.stdout


def test_a_failed_replicate_is_counted_and_loses_no_other(result, here, monkeypatch):
    expected, refit, calls = result.bootstrap(5, **here).details, resampling.refit, iter(range(5))

    def flaky(task):
        if next(calls) == 2:
            raise sorbeq.SolverError("made to fail")
        return refit(task)

    monkeypatch.setattr("sorbeq.api.refits.refit", flaky)
    found = result.bootstrap(5, **here)
    assert found.failed == 1
    assert "1 of 5 replicates failed" in found.warnings[0]
    pd.testing.assert_frame_equal(found.details, expected.drop(2))


class Fatal:
    """Ends the process that receives it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_loses_no_other_task():
    batch = run_all(abs, [-1, Fatal(), -3, -4], None, "tasks")
    assert (batch.answers, list(batch.failures)) == ({0: 1, 2: 3, 3: 4}, [1])


def test_a_multistart_finds_one_optimum_where_there_is_one(result, here):
    found = result.multistart(5, **here)
    assert found.table["starts"].iloc[0] >= 4
    assert abs(found.table["rise"].iloc[0]) < 0.1
    assert found.warnings == []


def test_a_multistart_finds_both_orders_of_two_sites(here):
    ends = np.geomspace(1e-4, 0.09, 20)
    doses = (C0 - ends) / (20 * ends / (1 + 500 * ends) + 1.2 * ends / (1 + 10 * ends))
    data = pd.DataFrame(
        {"dose (g/L)": doses, "c (g/L)": ends * (1 + np.random.default_rng(0).normal(0, 3e-3, 20))}
    )
    declared = sorbeq.Study(
        solutes={"x": {"isotherm": {"type": "dual_langmuir", **SI}}},
        experiments={"b": sorbeq.Bottles(data=data, initial="100 mg/L")},
        fit={"parameters": ["q_1", "K_1", "q_2", "K_2"], "errors": "relative"},
    )
    found = sorbeq.fit(declared).multistart(20, **here)
    assert sorted(found.table["K_1"].iloc[:2]) == pytest.approx([10, 500], rel=0.05)
    assert "more than one optimum" in found.warnings[0]


def test_a_profile_says_where_only_another_parameters_bound_closes_it(here):
    # An almost straight line fixes the product of q_e and k_1, and leaves k_1 no lower limit.
    times = np.array([1, 2, 3, 4, 5, 6.0])
    loadings = 0.05 * -np.expm1(-0.04 * times) + 2e-4 * np.array([1, -1, -1, 1, -1, 1])
    assert first_order(times, loadings).profile("k_1", **here).table["lower_end"].item() == "open"
    found = first_order(times, loadings, bounds={"q_e": ["1 mg/g", "95 mg/g"]}).profile(
        "k_1", **here
    )
    assert found.table.loc["k_1", ["lower_end", "upper_end"]].tolist() == ["limited", "closed"]
    assert "q_e reached its bound" in found.warnings[0]

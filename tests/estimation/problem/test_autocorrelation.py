"""Autocorrelated errors against generalised least squares with a full matrix; synthetic data."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import block_diag, cholesky, toeplitz
from scipy.optimize import curve_fit

import sorbeq
from sorbeq.estimation.problem.correlation import Correlation
from sorbeq.estimation.problem.estimates import quantile_of
from support.studies import C0, batch, curve, simulated, solute, study, table

TIMES, TRUTH = np.linspace(500, 3e4, 40), np.array([0.07, 1.5e-4])


def model(times, q_e, k_1):
    return C0 + q_e * np.expm1(-k_1 * times)


def matrix(correlation, count=40):
    return toeplitz(correlation ** np.arange(count))


def drift(seed, count=40):
    return cholesky(matrix(0.7, count), lower=True) @ np.random.default_rng(seed).normal(size=count)


def declared(*series, values=None, **options):
    runs = [batch(data=table(TIMES, cells), duration=None) for cells in series]
    options = {"parameters": ["q_e", "k_1"], "errors": "autocorrelated"} | options
    return study(solute("pseudo_first_order", None, **values or {}), *runs, fit=options)


def saved(result):
    return result.to_dict()["estimates"]


OBSERVED = [model(TIMES, *TRUTH) + 3e-4 * drift(seed) for seed in (0, 1)]


@pytest.fixture(scope="module")
def result():
    return sorbeq.fit(declared(*OBSERVED, covariance="gauss_newton"))


def test_it_is_generalised_least_squares_within_each_series(result):
    correlation = saved(result)["autocorrelation"]
    full = block_diag(*[matrix(correlation)] * 2)
    values, covariance = curve_fit(model, np.tile(TIMES, 2), np.concatenate(OBSERVED), TRUTH, full)
    assert correlation == pytest.approx(0.7, abs=0.15)
    np.testing.assert_allclose(result.parameters["value"], values, rtol=1e-5)
    np.testing.assert_allclose(result.covariance, covariance, rtol=1e-3)
    assert saved(result)["freedom"] < 40
    assert result.warnings == []


def test_the_lack_of_fit_warning_offers_it():
    (warning,) = sorbeq.fit(declared(*OBSERVED, errors="absolute")).warnings
    assert 'errors = "autocorrelated"' in warning


def test_it_does_not_hide_a_wrong_model_and_is_not_offered_twice():
    hyperbola = C0 - 0.07 * TIMES / (3e3 + TIMES) + 2e-5 * drift(0)
    warnings = " ".join(sorbeq.fit(declared(hyperbola)).warnings)
    assert "systematic lack of fit" in warnings
    assert "autocorrelated" not in warnings


def test_intervals_hold_in_short_series_of_a_straight_line():
    count, held = 20, []
    line = np.column_stack([np.ones(count), np.linspace(-1, 1, count)])
    for seed in range(400):
        errors = drift(seed, count)
        found = Correlation.of(errors, line, np.arange(count) > 0, np.zeros((0, 2)))
        weights = np.linalg.inv(matrix(found.mean, count))
        inverse = np.linalg.inv(line.T @ weights @ line)
        miss = inverse @ line.T @ weights @ errors
        left = errors - line @ miss
        spread = np.sqrt(np.diag(inverse) * (left @ weights @ left) / (count - 2))
        held.append(abs(miss) < quantile_of(found.freedom(count - 2, found.mean)) * spread)
    assert 0.92 < np.mean(held) < 0.995  # on the wide side, since a line's level is hardly known


def test_both_forms_of_the_nlp_find_the_same_optimum_and_curvature():
    cells = curve(simulated(solute(), batch()), TIMES) + 3e-4 * drift(2)
    run = batch(data=table(TIMES, cells), duration=None)
    options = {"parameters": ["k_f", "D_s"], "errors": "autocorrelated"}
    one, other = (
        sorbeq.fit(study(solute(), run, fit=options | {"method": method}))
        for method in ("simultaneous", "condensed")
    )
    assert saved(one)["autocorrelation"] > 0.4
    np.testing.assert_allclose(one.parameters["value"], other.parameters["value"], rtol=1e-4)
    np.testing.assert_allclose(one.covariance, other.covariance, rtol=1e-2)


def test_the_exact_curvature_is_that_of_the_generalised_sum_of_squares():
    found = sorbeq.fit(declared(OBSERVED[0]))
    weights = np.linalg.inv(matrix(saved(found)["autocorrelation"]))
    best = found.parameters["value"].to_numpy()

    def half(step):
        miss = model(TIMES, *best * (1 + step)) - OBSERVED[0]
        return miss @ weights @ miss / 2

    steps = 1e-4 * np.eye(2)
    hessian = [
        [half(a + b) - half(a - b) - half(b - a) + half(-a - b) for a in steps] for b in steps
    ]
    expected = np.linalg.inv(np.array(hessian) / 4e-8) * 2 * half(0) / 38 * np.outer(best, best)
    np.testing.assert_allclose(found.covariance, expected, rtol=1e-4)


def test_profiles_and_the_bootstrap_allow_for_it(result):
    errors = result.parameters["std_error"]
    with ThreadPoolExecutor(1) as executor:
        profile = result.profile(executor=executor).table
        bootstrap = result.bootstrap(150, executor=executor).table
    assert (abs(profile["upper"] - result.parameters["upper"]) < 0.1 * errors).all()
    assert (bootstrap["std_error"] / errors).between(0.85, 1.5).all()
    assert (
        errors > 1.7 * sorbeq.fit(declared(*OBSERVED, errors="absolute")).parameters["std_error"]
    ).all()


def test_a_comparison_uses_the_likelihood_of_correlated_errors():
    found = sorbeq.fit(declared(OBSERVED[0]))
    miss = model(TIMES, *found.parameters["value"]) - OBSERVED[0]
    shape = matrix(saved(found)["autocorrelation"])
    variance = miss @ np.linalg.solve(shape, miss) / 40
    deviance = -2 * stats.multivariate_normal.logpdf(miss / variance**0.5, cov=shape)
    ranked = sorbeq.compare(declared(OBSERVED[0]), ["pseudo_first_order", "elovich"]).table
    assert ranked.index[0] == "pseudo_first_order"
    assert ranked["bic"].iloc[0] == pytest.approx(deviance + 40 * np.log(variance) + 4 * np.log(40))


def test_a_saved_fit_keeps_the_correlation_and_the_whole_scatter(result, tmp_path):
    result.save(tmp_path)
    again = sorbeq.load_fit(tmp_path).predict(declared(*OBSERVED))
    pd.testing.assert_frame_equal(
        again.experiments["run1"].at(TIMES), result.experiments["run1"].at(TIMES)
    )
    content = json.loads((tmp_path / "result.json").read_text())["estimates"]
    assert content["autocorrelation"] == saved(result)["autocorrelation"]
    assert content["noise"]["run1"] == pytest.approx(3e-4, rel=0.25)  # not the innovations' 2.1e-4


def test_a_prior_adds_its_information():
    found = sorbeq.fit(
        declared(
            OBSERVED[0],
            values={"q_e": "70 mg/g"},
            parameters=["k_1"],
            uncertain={"q_e": "0.1 mg/g"},
        )
    )
    full = block_diag(
        saved(found)["noise"]["run1"] ** 2 * matrix(saved(found)["autocorrelation"]), 1e-8
    )
    values, covariance = curve_fit(
        lambda _, k_1, q_e: np.append(model(TIMES, q_e, k_1), q_e),
        None,
        np.append(OBSERVED[0], 0.07),
        TRUTH[::-1],
        full,
        absolute_sigma=True,
    )
    ordered = found.parameters.loc[["k_1", "q_e"]]
    np.testing.assert_allclose(ordered["value"], values, rtol=1e-4)
    np.testing.assert_allclose(ordered["std_error"], np.sqrt(np.diag(covariance)), rtol=0.03)


def test_it_combines_with_limits_and_a_robust_loss():
    cells = [f"<{0.032}" if value < 0.032 else value for value in OBSERVED[0]]
    cells[8] += 0.01
    found = sorbeq.fit(declared(cells, loss="robust"))
    assert sum(isinstance(cell, str) for cell in cells) > 4
    assert saved(found)["autocorrelation"] > 0.3
    assert ((found.parameters["lower"] < TRUTH) & (found.parameters["upper"] > TRUTH)).all()
    assert (found.parameters["std_error"] < 0.03 * TRUTH).all()


def test_bottles_have_no_order_in_time():
    data = pd.DataFrame({"dose (g/L)": [0.2, 0.5, 1, 2], "c (mg/L)": [70, 40, 10, 1]})
    bottles = sorbeq.Bottles(initial="100 mg/L", data=data)
    with pytest.raises(sorbeq.InputError, match="follow one another in time"):
        sorbeq.fit(study(solute(), bottles, fit={"parameters": ["K"], "errors": "autocorrelated"}))

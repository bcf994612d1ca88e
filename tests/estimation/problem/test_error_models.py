"""Each error model against SciPy on a closed form, with synthetic data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import curve_fit, least_squares, minimize

import sorbeq
from support.studies import (
    BATCH_TIMES,
    C0,
    FREUNDLICH,
    batch,
    measured,
    recovers,
    solute,
    study,
    table,
)

TIMES, TRUTH = np.linspace(500, 3e4, 30), np.array([0.097, 1.5e-4])
NAMES = ["q_e", "k_1"]


def model(times, q_e, k_1):
    return C0 + q_e * np.expm1(-k_1 * times)


def noisy(deviations, seed=0):
    return model(TIMES, *TRUTH) + deviations * np.random.default_rng(seed).normal(size=len(TIMES))


def fit(*tables, values=None, names=NAMES, keys=None, **options):
    runs = [batch(data=each, duration=None, **keys or {}) for each in tables]
    return sorbeq.fit(
        study(
            solute("pseudo_first_order", None, **values or {}),
            *runs,
            fit={"parameters": names, "covariance": "gauss_newton", **options},
        )
    )


def agrees(result, values, covariance, rtol=1e-4):
    np.testing.assert_allclose(result.parameters["value"], values, rtol=rtol / 10)
    np.testing.assert_allclose(result.covariance, covariance, rtol=rtol)


def test_relative_errors_are_lesages_objective():
    observed = noisy(0.03 * model(TIMES, *TRUTH))
    agrees(
        fit(table(TIMES, observed), errors="relative"),
        *curve_fit(model, TIMES, observed, TRUTH, sigma=observed),
    )


def test_known_deviations_are_not_rescaled():
    deviations = np.linspace(2e-4, 2e-3, 30)
    observed = noisy(deviations)
    result = fit(table(TIMES, observed).assign(**{"sd (g/L)": deviations}), errors="known")
    agrees(result, *curve_fit(model, TIMES, observed, TRUTH, sigma=deviations, absolute_sigma=True))
    found = result.parameters.loc["q_e"]
    assert np.log(found["upper"] / found["value"]) == pytest.approx(
        1.95996 * found["std_error"] / found["value"], rel=1e-4
    )
    assert result.warnings == []


def test_understated_deviations_are_a_warning():
    result = fit(table(TIMES, noisy(1e-3)), errors="known", keys={"std_dev": "0.3 mg/L"})
    assert "times the stated standard deviations" in result.warnings[0]


def test_a_noise_level_for_each_experiment():
    both = noisy(2e-4), noisy(4e-3, 1)
    result = fit(*(table(TIMES, each) for each in both), errors="per_experiment")
    levels = list(result.to_dict()["estimates"]["noise"].values())
    assert levels == pytest.approx([2e-4, 4e-3], rel=0.25)
    expected = curve_fit(
        model,
        np.tile(TIMES, 2),
        np.concatenate(both),
        TRUTH,
        np.repeat(levels, 30),
        absolute_sigma=True,
    )
    agrees(result, *expected, rtol=0.02)


def test_a_robust_loss_withstands_an_outlier():
    observed = noisy(3e-4)
    observed[8] += 0.02
    plain, robust = (fit(table(TIMES, observed), loss=each) for each in ("squares", "robust"))
    assert any('loss = "robust"' in each for each in plain.warnings)
    assert robust.warnings == []
    knee = 1.345 * robust.to_dict()["estimates"]["noise"]["run1"]
    expected = least_squares(
        lambda x: model(TIMES, *x * TRUTH) - observed,
        [1, 1],
        loss="soft_l1",
        f_scale=knee,
        ftol=1e-13,
    )
    np.testing.assert_allclose(robust.parameters["value"], expected.x * TRUTH, rtol=1e-4)
    clean = fit(table(TIMES, noisy(3e-4))).parameters["std_error"]
    assert (robust.parameters["std_error"] / clean).between(0.9, 1.4).all()
    assert (plain.parameters["std_error"] / clean > 5).all()


@pytest.mark.parametrize(
    ("written", "keys"), [("<0.01", {}), ("ND", {"detection_limit": "10 mg/L"})]
)
def test_values_below_a_limit_are_censored_as_in_tobits_likelihood(written, keys):
    observed = noisy(2e-3)
    hidden = observed < 0.01
    result = fit(
        table(
            TIMES, [written if low else each for low, each in zip(hidden, observed, strict=True)]
        ),
        keys=keys,
    )
    level = result.to_dict()["estimates"]["noise"]["run1"]

    def cost(x):
        curve = model(TIMES, *x * TRUTH)
        return (
            -stats.norm.logpdf(observed, curve, level)[~hidden].sum()
            - stats.norm.logcdf(0.01, curve, level)[hidden].sum()
        )

    assert hidden.sum() > 10
    assert level == pytest.approx(2e-3, rel=0.3)
    np.testing.assert_allclose(
        result.parameters["value"],
        minimize(cost, [1, 1], method="Nelder-Mead", tol=1e-10).x * TRUTH,
        rtol=2e-4,
    )
    assert recovers(result, dict(zip(NAMES, TRUTH, strict=True)))
    assert not recovers(
        fit(table(TIMES, np.where(hidden, 0.0, observed))), dict(zip(NAMES, TRUTH, strict=True))
    )
    assert result.to_dict()["experiments"]["run1"]["measured"]["x"][-1] is None


def test_replicates_at_differing_times():
    times = np.concatenate([TIMES[::3], TIMES[::3], TIMES[1::3]])[::-1]
    observed = model(times, *TRUTH) + np.random.default_rng(0).normal(0, 5e-4, 30)
    agrees(
        fit(table(times[:12], observed[:12]), table(times[12:], observed[12:])),
        *curve_fit(model, times, observed, TRUTH),
    )


def test_an_uncertain_parameter_carries_its_uncertainty_through():
    early = table(
        TIMES[:5] / 400,
        model(TIMES[:5] / 400, *TRUTH) + np.random.default_rng(0).normal(0, 1e-7, 5),
    )
    fixed = fit(early, values={"q_e": "97 mg/g"}, names=["k_1"]).parameters
    loose = fit(
        early, values={"q_e": "97 mg/g"}, names=["k_1"], uncertain={"q_e": "0.97 mg/g"}
    ).parameters
    # So early the data fix only the product q_e k_1, and k_1 inherits the 1% of q_e.
    assert fixed.loc["k_1", "std_error"] / TRUTH[1] < 1e-3
    assert (loose["std_error"] / loose["value"]).tolist() == pytest.approx([0.01, 0.01], rel=0.05)


def test_an_isotherm_from_a_separate_fit_gives_what_a_joint_fit_would(tmp_path):
    doses = np.geomspace(0.3, 4, 12)
    planned = sorbeq.Bottles(volume="1 L", mass=[f"{each} g" for each in doses], initial="100 mg/L")
    ends = (
        sorbeq.simulate(study(solute(), planned)).experiments["run1"].curve["concentration (kg/m3)"]
    )
    data = pd.DataFrame(
        {"m (g)": doses, "c (kg/m3)": ends + np.random.default_rng(5).normal(0, 3e-4, 12)}
    )
    known = {"std_dev": "0.3 mg/L"}
    bottles = planned.replace(mass=None, data=data, **known)
    vessel = measured(solute(), batch(), BATCH_TIMES[:15]).replace(**known)
    blank = solute(isotherm=FREUNDLICH.replace(K=None, exponent=None))

    def fitted(names, *runs, **options):
        return sorbeq.fit(
            study(blank, *runs, fit={"parameters": names, "errors": "known", **options})
        )

    fitted(["K", "exponent"], bottles).save(tmp_path)
    in_turn = fitted(["k_f", "D_s"], vessel, prior=sorbeq.load_fit(tmp_path)).parameters
    jointly = fitted(["k_f", "D_s", "K", "exponent"], bottles, vessel).parameters
    assert (abs(in_turn["value"] - jointly["value"]) < 0.05 * jointly["std_error"]).all()
    np.testing.assert_allclose(in_turn["std_error"], jointly["std_error"], rtol=0.02)


@pytest.mark.parametrize(
    ("cells", "options", "complaint"),
    [
        ([0.05, 0.02, 0.0], {"errors": "relative"}, "values above zero"),
        ([0.05, 0.02, 0.01], {"errors": "known"}, "run1.std_dev"),
        ([0.05, 0.02, 0.01], {"errors": "per_experiment"}, "needs 4 measurements"),
        (["ND", "ND", "ND"], {}, "set the experiment's detection_limit"),
        ([0.05, "<0.02", "<0.02"], {}, r"fewer points \(1\)"),
        ([0.05, 0.02, 0.01], {"uncertain": {"q_e": "1 mg/g"}}, "gives it no value"),
        ([0.05, 0.02, 0.01], {"prior": {"format": 1}}, "not the result of a fit"),
    ],
)
def test_an_error_model_that_the_data_cannot_serve_is_refused(cells, options, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        fit(table([1e3, 1e4, 2e4], cells), **options)

import numpy as np
import pytest

import sorbeq
from support.studies import BATCH_TIMES, batch, measured, solute, study

NOISE = {"std_dev": "0.3 mg/L"}


def widths(table, prefix):
    return np.log(table[f"{prefix}upper"] / table[f"{prefix}lower"])


def test_the_d_optimal_times_of_an_exponential_are_box_and_lucas():
    model = solute("pseudo_first_order", None, q_e="50 mg/g", k_1="1e-4 1/s")
    found = sorbeq.plan(
        study(model, batch(**NOISE), fit={"parameters": ["q_e", "k_1"]}, plan={"samples": 4})
    )
    assert found.details["time (s)"].tolist() == pytest.approx([1e4, 1e4, 1e5, 1e5], rel=0.1)


@pytest.mark.parametrize("criterion", ["D", "A"])
def test_the_best_plan_beats_even_spacing_and_a_fit_bears_out_both(criterion):
    options = {"parameters": ["k_f", "D_s"], "errors": "known"}
    found = sorbeq.plan(
        study(solute(), batch(**NOISE), fit=options, plan={"criterion": criterion, "samples": 8})
    )
    assert (widths(found.table, "best_") < 0.75 * widths(found.table, "planned_")).all()
    for prefix, times in (
        ("planned_", np.linspace(0, 1e5, 9)[1:]),
        ("best_", found.details["time (s)"].to_numpy()),
    ):
        result = sorbeq.fit(
            study(solute(), measured(solute(), batch(**NOISE), times, noise=0), fit=options)
        )
        np.testing.assert_allclose(
            widths(result.parameters, ""), widths(found.table, prefix), rtol=0.02
        )


def test_data_in_hand_turn_the_plan_to_what_they_leave_open():
    truth, names = solute("branched_pore"), ["k_f", "D_s", "k_b", "f"]
    early = measured(truth, batch(), np.geomspace(100, 3e4, 25), noise=1e-4)
    options = {
        "parameters": ["k_b"],
        "samples": 4,
        "vary": {"mass": ["0.2 g", "5 g"], "duration": ["1 d", "4 d"]},
    }
    found = sorbeq.plan(study(truth, early, batch(), fit={"parameters": names}, plan=options))
    now = sorbeq.fit(
        study(truth, early, fit={"parameters": names, "covariance": "gauss_newton"})
    ).parameters
    np.testing.assert_allclose(widths(found.table, "now_"), widths(now, ""), rtol=0.01)
    assert widths(found.table, "best_")["k_b"] < min(
        widths(found.table, each)["k_b"] for each in ("now_", "planned_")
    )
    assert found.details["time (s)"].max() > 2 * 3e4
    assert 0.2 < float(found.details["mass"][0].split()[0]) < 5
    assert "run2: mass" in found.summary()


def test_the_doses_of_bottles_are_chosen():
    bottles = sorbeq.Bottles(
        volume="1 L", mass=["0.9 g", "1 g", "1.1 g", "1.2 g"], initial="100 mg/L", **NOISE
    )
    found = sorbeq.plan(
        study(
            solute(),
            bottles,
            fit={"parameters": ["K", "exponent"]},
            plan={"vary": {"mass": ["0.1 g", "10 g"]}},
        )
    )
    assert len(found.details) == 4
    assert (
        widths(found.table, "best_")["exponent"] < 0.5 * widths(found.table, "planned_")["exponent"]
    )


@pytest.mark.parametrize(
    ("model", "experiment", "options", "complaint"),
    [
        (solute(), batch(), {}, "run1.std_dev"),
        (solute(D_s=None), batch(**NOISE), {}, "a likely value of D_s"),
        (solute(), batch(**NOISE), {"vary": {"mas": ["1 g", "2 g"]}}, "Did you mean 'mass'"),
        (solute(), batch(**NOISE), {"vary": {"mass": ["2 g", "1 g"]}}, "then a higher one"),
        (solute(), batch(**NOISE), {"vary": {"mass": ["1 L", "2 L"]}}, "wrong dimension"),
        (solute(), batch(**NOISE), {"parameters": ["k_f"]}, "not being fitted"),
    ],
)
def test_a_plan_that_cannot_be_made_is_refused(model, experiment, options, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        sorbeq.plan(study(model, experiment, fit={"parameters": ["D_s"]}, plan=options))


def test_a_plan_needs_an_experiment_without_data():
    with pytest.raises(sorbeq.InputError, match="Add one without"):
        sorbeq.plan(
            study(solute(), measured(solute(), batch(), BATCH_TIMES), fit={"parameters": ["D_s"]})
        )


def test_correlated_samples_are_expected_to_tell_less():
    model, times = (
        solute("pseudo_first_order", None, q_e="50 mg/g", k_1="1e-4 1/s"),
        np.linspace(1e3, 4e4, 40),
    )
    done = measured(model, batch(), times)
    shares = {}
    for errors in ("absolute", "autocorrelated"):
        options = {"parameters": ["q_e", "k_1"], "errors": errors}
        found = sorbeq.plan(study(model, done, batch(), fit=options))
        shares[errors] = widths(found.table, "planned_")
    assert (shares["autocorrelated"] > shares["absolute"]).all()
    with pytest.raises(sorbeq.InputError, match="correlation is not known"):
        sorbeq.plan(study(model, batch(**NOISE), fit=options))

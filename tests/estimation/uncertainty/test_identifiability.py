import re

import numpy as np
import pytest

import sorbeq
from support.studies import (
    BATCH_TIMES,
    CASES,
    LANGMUIR,
    LINEAR,
    batch,
    column,
    measured,
    solute,
    study,
)

BRANCHED = ["k_f", "D_s", "k_b", "f"]


def doses(truth, seed=0):
    return [
        measured(truth, batch(mass=f"{grams} g"), BATCH_TIMES, seed=seed + i)
        for i, grams in enumerate((0.5, 2))
    ]


def test_the_sum_of_two_diffusivities_is_named_and_still_predicts():
    truth = solute("psdm", LINEAR)
    result = sorbeq.fit(
        study(
            truth, *doses(truth), column(k_f="3e-5 m/s"), fit={"parameters": ["k_f", "D_s", "D_p"]}
        )
    )
    assert result.parameters["identifiable"].to_dict() == {"k_f": True, "D_s": False, "D_p": False}
    weight, total = re.search(
        r"do determine D_s \+ (\S+) D_p = (\S+) m2/s", " ".join(result.warnings)
    ).groups()
    assert float(weight) == pytest.approx(0.5 / 800, rel=0.01)
    assert float(total) / (2e-12 + 2e-9 * 0.5 / 800) == pytest.approx(1, abs=0.05)
    assert result.experiments["run3"].service_interval(0.5) is not None


def test_a_prediction_that_needs_what_the_data_left_open_has_no_band():
    truth = solute("psdm", LINEAR)
    result = sorbeq.fit(
        study(
            truth, *doses(truth), column(K=0.3, k_f="3e-5 m/s"), fit={"parameters": ["D_s", "D_p"]}
        )
    )
    assert result.experiments["run3"].service_interval(0.5) is None
    assert result.experiments["run3"].at("5 h")["lower (kg/m3)"].isna().all()


def test_a_langmuir_isotherm_far_from_saturation_gives_only_a_product():
    truth = solute(isotherm=LANGMUIR.replace(q_max=1e4, K=1e-4))
    result = sorbeq.fit(study(truth, *doses(truth, 2), fit={"parameters": ["K", "q_max"]}))
    assert not result.parameters["identifiable"].any()
    assert any("do determine K * q_max," in each for each in result.warnings)


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_branch_pores_that_are_not_there_are_flagged(seed):
    blank = solute("branched_pore", **dict.fromkeys(BRANCHED))
    result = sorbeq.fit(study(blank, *doses(solute(), seed), fit={"parameters": BRANCHED}))
    assert not result.parameters.loc["k_b", "identifiable"]
    assert result.parameters.loc["k_f", "identifiable"]
    assert not (result.parameters["std_error"] <= 0).any()


def test_k_b_is_less_certain_from_21_hours_than_from_75():
    """Peel (1979), section 5.3.3."""
    declared = sorbeq.load(CASES / "fit_batch_branched" / "study.toml")
    widths = []
    for hours in (21, 75):
        runs = {
            name: each.replace(fit_until=f"{hours} h")
            for name, each in declared.experiments.items()
        }
        found = sorbeq.fit(declared.replace(experiments=runs)).parameters.loc["k_b"]
        widths.append(np.log(found["upper"] / found["lower"]))
    assert widths[0] > 2 * widths[1]


@pytest.fixture(scope="module")
def branched_data():
    return sorbeq.load(CASES / "fit_batch_branched" / "study.toml")


def test_a_model_that_misses_systematically_is_a_warning(branched_data):
    plain = branched_data.solutes["phenol"].replace(model="hsdm", k_b=None, f=None)
    result = sorbeq.fit(
        branched_data.replace(solutes={"phenol": plain}, fit={"parameters": ["k_f", "D_s"]})
    )
    assert "systematic lack of fit" in result.warnings[0]


def test_replicates_show_a_lack_of_fit_that_too_few_times_would_hide():
    vessel = measured(
        solute("branched_pore"), batch(), np.repeat([1e3, 5e3, 2e4, 1e5], 3), noise=1e-4
    )
    assert (
        "more than replicates differ"
        in sorbeq.fit(study(solute(), vessel, fit={"parameters": ["k_f", "D_s"]})).warnings[0]
    )


def test_a_comparison_ranks_the_true_model_first(branched_data):
    found = sorbeq.compare(branched_data, ["hsdm", "pseudo_second_order", "branched_pore"])
    assert found.table.index[0] == "branched_pore"
    assert found.table["parameters"].to_dict() == {
        "branched_pore": 4,
        "hsdm": 2,
        "pseudo_second_order": 2,
    }
    for _, row in found.table.iterrows():
        count, deviance = row["parameters"] + 1, 90 * (np.log(2 * np.pi * row["rmse"] ** 2) + 1)
        assert row["aicc"] == pytest.approx(
            deviance + 2 * count + 2 * count * (count + 1) / (89 - count)
        )
        assert row["bic"] == pytest.approx(deviance + count * np.log(90))


def test_a_comparison_prefers_the_simpler_of_two_that_fit():
    declared = study(solute(), *doses(solute(), 2), fit={"parameters": ["k_f", "D_s"]})
    assert sorbeq.compare(declared, ["branched_pore", "hsdm"]).table.index[0] == "hsdm"
    with pytest.raises(sorbeq.InputError, match="different forms of the data"):
        sorbeq.compare(declared, ["initial_slope", "hsdm"])

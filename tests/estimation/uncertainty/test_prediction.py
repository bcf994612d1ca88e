import json

import numpy as np
import pytest
from scipy import stats

import sorbeq
from support.studies import (
    BATCH_TIMES,
    COLUMN_TIMES,
    CONCENTRATION,
    FREUNDLICH,
    ROOT,
    batch,
    column,
    curve,
    measured,
    simulated,
    solute,
    study,
)

BED, BLANK = column(k_f="1e-5 m/s"), solute(k_f=None, D_s=None)


@pytest.fixture(scope="module")
def result():
    return sorbeq.fit(
        study(
            BLANK,
            measured(solute(), batch(), BATCH_TIMES),
            BED,
            fit={"parameters": ["k_f", "D_s", "K"]},
        )
    )


def test_bands_and_the_service_interval_against_differences_of_simulations(result):
    def outputs(values):
        model = solute(isotherm=FREUNDLICH.replace(K=values["K"]), D_s=f"{values['D_s']} m2/s")
        bed = simulated(model, BED, tolerance=1e-5)
        return np.append(curve(bed, COLUMN_TIMES), bed.service_time(0.1))

    names, best = ["D_s", "K"], result.parameters["value"]
    steps = {name: best * 0.01 * (best.index == name) for name in names}
    relative = np.column_stack(
        [(outputs(best + each) - outputs(best - each)) / 0.02 for each in steps.values()]
    )
    slopes = relative / best[names].to_numpy()
    deviations = np.sqrt(
        np.diag(slopes @ result.covariance.loc[names, names].to_numpy() @ slopes.T)
    )
    quantile, bed = stats.t.ppf(0.975, 17), result.experiments["run2"]
    found = bed.at(COLUMN_TIMES)
    np.testing.assert_allclose(
        found["upper (kg/m3)"] - found[CONCENTRATION],
        quantile * deviations[:-1],
        rtol=0.02,
        atol=2e-6,
    )
    sample = np.hypot(deviations[:-1], result.rmse * np.sqrt(20 / 17))
    np.testing.assert_allclose(
        found[CONCENTRATION] - found["prediction_lower (kg/m3)"], quantile * sample, rtol=0.02
    )
    assert np.diff(bed.service_interval(0.1)) / 2 == pytest.approx(
        quantile * deviations[-1], rel=0.02
    )
    curves = bed.sensitivities
    assert np.interp(COLUMN_TIMES, curves["time (s)"], curves["K (kg/m3)"]) == pytest.approx(
        relative[:-1, 1], abs=1e-3
    )
    assert "k_f (kg/m3)" not in curves


def test_a_saved_fit_predicts_as_the_fit_did(result, tmp_path):
    result.save(tmp_path)
    saved = sorbeq.load_fit(tmp_path / "result.json")
    assert saved.parameters.equals(result.parameters)
    again = saved.predict(study(BLANK, BED))
    assert again.warnings == []
    np.testing.assert_allclose(
        again.experiments["run1"].service_interval(0.1),
        result.experiments["run2"].service_interval(0.1),
        rtol=1e-9,
    )


def test_a_fit_saved_in_format_1_still_opens():
    saved = sorbeq.load_fit(ROOT / "tests" / "formats" / "fit-1.json")
    bed = saved.predict(sorbeq.load(ROOT / "examples" / "phenol" / "study.toml")).experiments[
        "column"
    ]
    assert np.array(bed.service_interval(0.05)) / 86400 == pytest.approx([1.180, 1.187], abs=0.002)


def test_a_study_that_differs_from_the_fit(result):
    other = result.predict(study(BLANK.replace(isotherm=FREUNDLICH.replace(exponent=0.5)), BED))
    assert other.warnings == ["run1: the fit held another value of exponent than this study gives."]
    with pytest.raises(sorbeq.InputError, match="not ldf"):
        result.predict(study(BLANK.replace(model="ldf"), BED))
    with pytest.raises(sorbeq.InputError, match="Use the same units"):
        result.predict(study(BLANK.replace(isotherm=FREUNDLICH.replace(c_unit="mg/L")), BED))


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda content: content.update(format=2), "Upgrade sorbeq"),
        (lambda content: content.pop("estimates"), "not the result of a fit"),
        (lambda content: content["estimates"]["spread"].pop(), "damaged"),
        (
            lambda content: content["estimates"]["items"][0].update(value="x"),
            "damaged at estimates.items.0.value",
        ),
    ],
)
def test_a_saved_fit_that_cannot_be_read(result, tmp_path, damage, complaint):
    content = result.to_dict()
    damage(content)
    (tmp_path / "result.json").write_text(json.dumps(content))
    with pytest.raises(sorbeq.InputError, match=complaint):
        sorbeq.load_fit(tmp_path)

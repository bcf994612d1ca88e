"""Validation, extrapolation, and the doubts that travel with a fit. Data are synthetic."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.mixtures import LANGMUIRS, curves, mixed, supplied
from support.studies import (
    BATCH_TIMES,
    COLUMN_TIMES,
    CONCENTRATION,
    ROOT,
    SHARED,
    SI,
    batch,
    column,
    curve,
    measured,
    simulated,
    solute,
    study,
    table,
)

LDF = solute("ldf")
JAR = measured(LDF, batch(), BATCH_TIMES)


def fitted(*experiments, validate=(), **options):
    fit = sorbeq.Fit(parameters=["D_s"], validate=validate, **options)
    return sorbeq.fit(study(LDF, *experiments, fit=fit))


@pytest.fixture(scope="module")
def bed():
    return measured(LDF, column(limits=[0.1, 0.5]), COLUMN_TIMES, seed=1)


@pytest.fixture(scope="module")
def validated(bed):
    return fitted(
        JAR, bed, measured(LDF, batch(mass="2 g"), BATCH_TIMES, seed=2), validate=["run2", "run3"]
    )


def test_withheld_data_are_scored_and_not_fitted(validated):
    alone = fitted(JAR)
    pd.testing.assert_frame_equal(validated.parameters, alone.parameters, rtol=1e-6)
    assert (validated.rmse, validated.warnings) == (pytest.approx(alone.rmse), [])
    assert alone.validation.empty
    assert list(validated.validation.index) == ["run2", "run3"]
    for name, score in validated.validation.iterrows():
        rows = validated.experiments[name].curve
        seen = rows["measured (kg/m3)"]
        misses = rows[CONCENTRATION] - seen
        within = seen.between(rows["prediction_lower (kg/m3)"], rows["prediction_upper (kg/m3)"])
        expected = [len(rows), np.sqrt(np.mean(misses**2)), misses.mean(), within.mean()]
        assert score[["points", "rmse", "bias", "within_band"]].tolist() == pytest.approx(expected)
        assert score["rmse"] == pytest.approx(3e-4, rel=0.5)
        assert not rows["fitted"].any()


def test_the_scores_are_in_every_output(validated, tmp_path):
    validated.save(tmp_path)
    content = json.loads((tmp_path / "result.json").read_text())["validation"]
    assert [row["limit"] for row in content["run2"]["service_times"]] == pytest.approx([0.01, 0.05])
    assert abs(content["run2"]["service_time_error"]) < 0.03
    assert content["run3"]["service_time_error"] is None
    assert len(pd.read_csv(tmp_path / "validation.csv")) == 2
    for text in (validated.summary(), (tmp_path / "report.html").read_text()):
        assert "Validation on data that were not fitted" in text


def test_a_bed_that_lasts_a_fifth_less_fails_and_says_so_later(bed):
    early = table(COLUMN_TIMES / 1.25, curve(simulated(LDF, bed), COLUMN_TIMES))
    result = fitted(JAR, bed.replace(data=early), validate=["run2"])
    score = result.validation.loc["run2"]
    assert score["service_time_error"] == pytest.approx(0.25, abs=0.03)
    assert score["bias"] < 0
    assert [text[:26] for text in result.warnings] == ["run2: the validation fails"]
    assert "validation fails" in result.predict(study(LDF, column())).warnings[0]


def test_bottles_are_scored_and_a_limit_counts_only_for_the_band():
    def bottles(grams, offsets):
        left = 0.1 / (1 + np.array(grams)) + offsets  # K = 1 m3/kg, in 1 L
        return pd.DataFrame({"mass (g)": grams, "c (kg/m3)": left})

    seen = bottles([0.5, 1.0, 2.0, 4.0], 1e-5 * np.array([1, -1, -1, 1]))
    unseen = bottles([0.7, 1.5, 3.0, 5.0], np.array([2e-3, 2e-3, 0, 0])).astype(object)
    unseen.iloc[2:, 1] = ["<0.03", "<0.01"]  # the truth is 0.025 and 0.017
    runs = [sorbeq.Bottles(volume="1 L", initial="0.1 kg/m3", data=own) for own in (seen, unseen)]
    linear = sorbeq.Solute(isotherm=sorbeq.Isotherm(type="linear", K=2.0, **SI))
    result = sorbeq.fit(study(linear, *runs, fit={"parameters": ["K"], "validate": ["run2"]}))
    score = result.validation.loc["run2", ["points", "rmse", "bias", "within_band"]]
    assert score.tolist() == pytest.approx([4, 2e-3, -2e-3, 0.25], rel=0.01)


def test_each_solute_of_a_mixture_is_scored():
    def jar(mass, seed):
        run, random = batch(initial=supplied("ab"), mass=mass), np.random.default_rng(seed)
        truth = curves(mixed(LANGMUIRS, run, "ldf"), BATCH_TIMES)
        noisy = {name: own + random.normal(0, 3e-4, len(own)) for name, own in truth.items()}
        return run.replace(data={name: table(BATCH_TIMES, own) for name, own in noisy.items()})

    runs = {"seen": jar("1 g", 0), "unseen": jar("2 g", 1)}
    fit = sorbeq.Fit(parameters=["D_s"], validate=["unseen"])
    scores = sorbeq.fit(
        mixed(LANGMUIRS, runs["seen"], "ldf").replace(experiments=runs, fit=fit)
    ).validation
    assert list(scores.index) == ["unseen.a", "unseen.b"]
    assert scores["rmse"].tolist() == pytest.approx([3e-4, 3e-4], rel=0.5)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("rum1", "Did you mean 'run1'"), ("run2", "no data to score"), ("run1", "no data are left")],
)
def test_what_cannot_validate_is_refused(name, complaint):
    with pytest.raises(sorbeq.InputError, match=f"fit.validate.*{complaint}"):
        sorbeq.check(study(LDF, JAR, column(), fit={"parameters": ["D_s"], "validate": [name]}))


@pytest.fixture(scope="module")
def from_a_bed(bed, tmp_path_factory):
    fitted(bed).save(folder := tmp_path_factory.mktemp("fit"))
    return sorbeq.load_fit(folder)


@pytest.mark.parametrize(
    ("changes", "conditions"),
    [
        ({"length": "0.2 m", "duration": "3e5 s"}, []),
        ({"duration": "1e7 s"}, []),  # it is spent for nearly all that time
        ({"feed": "1e-3 kg/m3"}, ["concentration"]),
        ({"length": "0.4 m"}, ["contact time"]),
        ({"length": "0.4 m", "velocity": "4e-3 m/s"}, ["velocity"]),
        ({"particle_diameter": "0.4 mm"}, ["particle size"]),
        ({"length": "1 m", "duration": "1e6 s"}, ["contact time", "duration"]),
    ],
)
def test_a_saved_fit_warns_far_outside_its_experiments(from_a_bed, changes, conditions):
    warnings = from_a_bed.predict(study(LDF, column(**changes))).warnings
    assert [text.partition(" is far outside")[0] for text in sorted(warnings)] == [
        f"run1: its {condition}" for condition in conditions
    ]


def test_a_column_is_compared_with_batches_only_where_they_are_alike():
    plant = column(length="1 m", duration="1e6 s")
    (warning,) = fitted(JAR, plant, *[plant.replace(feed="1e-4 kg/m3")] * 2).warnings
    assert warning.startswith("run3, run4: its concentration is far outside")


def test_a_design_and_a_sweep_are_judged_by_the_beds_that_they_find(from_a_bed):
    duty = sorbeq.Design(
        limit=0.1, service_time="4 d", minimize="length", vary={"length": ["0.05 m", "2 m"]}
    )
    declared = study(
        LDF, column(), design=duty, sweep={"vary": {"length": ["0.1 m", "0.3 m", "0.4 m"]}}
    )
    for verb in (sorbeq.design, sorbeq.sweep):
        assert (
            sum("contact time is far" in text for text in verb(declared, fit=from_a_bed).warnings)
            == 1
        )


@pytest.mark.parametrize(
    ("kind", "length", "far"),
    [
        ("lead_lag", 0.1, False),
        ("lead_lag", 0.2, True),
        ("series", 0.2, True),
        ("parallel", 0.2, False),
        ("parallel", 0.3, True),
    ],
)
def test_a_train_and_its_design_are_judged_by_the_whole_contact(from_a_bed, kind, length, far):
    """Two beds, against a fitted one of 0.1 m: far is over 0.25 m in the water's path."""
    bed, lengths = column(length=f"{length} m"), [f"{length} m", f"{1.1 * length} m"]
    names = {"experiments": ["run1", "run2"]} if kind == "series" else {}
    train = {"type": kind} | (names or {"experiments": ["run1"], "limit": 0.1})
    duty = {"experiment": "run1", "limit": 0.1, "minimize": "length", "service_time": "1 h"}
    duty |= {"vary": {"length": lengths}, "train": {"type": kind}}
    declared = study(LDF, bed, bed, train=train, design=duty)
    for verb in (sorbeq.train, sorbeq.design):
        warnings = verb(declared, fit=from_a_bed).warnings
        assert sum("contact time is far" in text for text in warnings) == far


@pytest.mark.parametrize(("stay", "far"), [("1e5 s", False), ("1e6 s", True)])
def test_a_stirred_tank_is_judged_by_its_residence_time(stay, far):
    tank = {"type": "stirred", "experiments": ["run1"], "residence_time": stay}
    warnings = sorbeq.train(study(LDF, batch(), train=tank), fit=fitted(JAR)).warnings
    assert any("duration is far" in text for text in warnings) == far


@pytest.mark.parametrize(("length", "far"), [("0.1 m", False), ("2 m", True)])
def test_a_swept_bed_on_a_varying_feed_is_judged_only_until_it_is_spent(from_a_bed, length, far):
    plant = column(feed=table([0, 3e6], [0.1, 0.09]), duration="3e6 s")
    declared = study(LDF, plant, sweep={"vary": {"length": [length]}, "limit": 0.1})
    found = sorbeq.sweep(declared, fit=from_a_bed)
    assert found.service_times[0] < 3e6
    assert any("its duration is far" in text for text in found.warnings) == far


@pytest.fixture(scope="module")
def misfit():
    """The data have a slow branch, which the model lacks."""
    return fitted(measured(solute("branched_pore"), batch(), BATCH_TIMES)).to_dict()


def loaded(content, folder):
    (folder / "result.json").write_text(json.dumps(content))
    return sorbeq.load_fit(folder)


DUTY = sorbeq.Design(
    limit=0.1,
    service_time="6 h",
    minimize="length",
    probability=0.95,
    vary={"length": ["0.01 m", "2 m"]},
)


def test_a_lack_of_fit_reaches_every_use_of_the_fit(misfit, tmp_path):
    saved, train = loaded(misfit, tmp_path), {"type": "series", "experiments": ["run1", "run1"]}
    plant = study(LDF, column(), design=DUTY, sweep={"vary": {"length": ["0.1 m"]}}, train=train)
    design = sorbeq.design(plant, fit=saved)
    later = sorbeq.fit(study(LDF, JAR, fit=sorbeq.Fit(parameters=["k_f"], prior=saved)))
    uses = [saved.predict(plant), sorbeq.sweep(plant, fit=saved), sorbeq.train(plant, fit=saved)]
    for result in (*uses, design):
        assert sum("lack of fit" in text for text in result.warnings) == 1
        assert "lack of fit" in result.warnings[0]
    assert any("in the prior, systematic lack" in text for text in later.predict(plant).warnings)
    assert design.to_dict()["margin"]["probability"] is None
    assert "probability of 0.95" not in design.summary()


def test_a_fit_saved_without_its_doubts_takes_them_from_its_warnings(misfit, tmp_path):
    older = {
        key: own for key, own in misfit["estimates"].items() if key not in ("misfits", "caveats")
    }
    content = misfit | {
        "estimates": older,
        "warnings": [*misfit["warnings"], "run1: T has no effect."],
    }
    (warning,) = loaded(content, tmp_path).predict(study(LDF, column())).warnings
    assert "lack of fit" in warning


def test_the_epa_pilot_is_fitted_on_one_train_and_scored_on_the_other():
    path = SHARED / "data" / "epa-nj-pfas-pilot" / "gac_long.csv"
    if not path.exists():
        pytest.skip("the US EPA's pilot data are not distributed with sorbeq")
    samples = pd.read_csv(path)
    result = runpy.run_path(str(ROOT / "benchmarks" / "pilot_validation.py"))["scored"](
        samples, "PFOA"
    )
    # An independent finite-volume fit of the first train alone gives K = 90.3, with an error of 35.
    assert result.parameters.loc["K", "value"] == pytest.approx(90.3, abs=7)
    effluent = samples.query("train == 'postAS' and compound == 'PFOA'")["effluent_ng_L"]
    score = result.validation.loc["postAS"]
    assert 1e9 * score["rmse"] < effluent.std()
    assert score["within_band"] > 0.8

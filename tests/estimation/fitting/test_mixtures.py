"""Fits of competing solutes."""

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.mixtures import LANGMUIRS, STRONG, WEAK, curves, mixed, supplied
from support.peers import ternary_batch
from support.studies import BATCH_TIMES, COLUMN_TIMES, ROOT, SHARED, batch, column, recovers

PAIR = {"a": WEAK, "b": STRONG}
TRUE = {"a": {"D_s": "8e-12 m2/s"}, "b": {"D_s": "2e-12 m2/s"}}
UNKNOWN = {"a": {"D_s": None}, "b": {"D_s": None}}


def with_data(isotherms, experiment, times, noise=(2e-4, 2e-4)):
    """Synthetic."""
    random, truth = np.random.default_rng(1), curves(mixed(isotherms, experiment, own=TRUE), times)
    measured = {
        f"{name} (kg/m3)": each + random.normal(0, size, len(times))
        for (name, each), size in zip(truth.items(), noise, strict=False)
    }
    return experiment.replace(data=pd.DataFrame({"t (s)": times, **measured}))


@pytest.mark.parametrize("isotherms", [PAIR, LANGMUIRS])
def test_both_forms_recover_each_solutes_rates(isotherms):
    vessel = with_data(isotherms, batch(initial=supplied(PAIR)), BATCH_TIMES)
    study = mixed(isotherms, vessel, own=UNKNOWN, fit={"parameters": ["D_s", "b.k_f"]})
    one, other = (sorbeq.fit(study, method=each) for each in ("simultaneous", "condensed"))
    assert recovers(one, {"a.D_s": 8e-12, "b.D_s": 2e-12, "b.k_f": 3e-5})
    pd.testing.assert_frame_equal(one.parameters, other.parameters, rtol=1e-3, atol=0)


def test_a_competitor_that_is_not_measured_shows_in_the_others_overshoot():
    bed = with_data(
        PAIR, column(feed=supplied(PAIR), duration="3e5 s"), 2 * COLUMN_TIMES, noise=[2e-4]
    )
    study = mixed(PAIR | {"b": STRONG | {"K": 0.3}}, bed, own=TRUE, fit={"parameters": ["b.K"]})
    assert recovers(sorbeq.fit(study), {"b.K": 0.4})


def test_solutes_of_unlike_scatter_get_levels_of_their_own():
    vessel = with_data(PAIR, batch(initial=supplied(PAIR)), BATCH_TIMES, noise=(1e-3, 5e-5))
    pooled, apart = (
        sorbeq.fit(mixed(PAIR, vessel, own=UNKNOWN, fit={"parameters": ["D_s"], "errors": each}))
        for each in ("absolute", "per_experiment")
    )
    drawn = np.sqrt(np.mean(np.random.default_rng(1).normal(size=(2, 20)) ** 2, axis=1))
    assert any("a scatters over 3 times more than b" in each for each in pooled.warnings)
    assert apart.to_dict()["estimates"]["noise"] == pytest.approx(
        {"run.a": 1e-3 * drawn[0], "run.b": 5e-5 * drawn[1]}, rel=0.1
    )
    assert apart.bootstrap(4).failed == 0


def test_a_mixtures_fit_saved_in_format_1_still_opens():
    saved = sorbeq.load_fit(ROOT / "tests" / "formats" / "fit-1-mixture.json")
    bed = column(feed=supplied(PAIR))
    ours = saved.predict(mixed(PAIR, bed, own=UNKNOWN)).experiments["run"]
    truth = sorbeq.simulate(mixed(PAIR, bed, own=TRUE)).experiments["run"]
    lower, upper = ours.solutes["a"].service_interval(0.1)
    assert lower < truth.solutes["a"].service_time(0.1) < upper


def test_a_saved_fit_predicts_a_mixed_bed_with_bands(tmp_path):
    vessel = with_data(PAIR, batch(initial=supplied(PAIR)), BATCH_TIMES)
    sorbeq.fit(mixed(PAIR, vessel, own=UNKNOWN, fit={"parameters": ["D_s"]})).save(tmp_path)
    bed = column(feed=supplied(PAIR))
    predicted = sorbeq.load_fit(tmp_path).predict(mixed(PAIR, bed, own=UNKNOWN)).experiments["run"]
    truth = sorbeq.simulate(mixed(PAIR, bed, own=TRUE)).experiments["run"]
    for name in PAIR:
        lower, upper = predicted.solutes[name].service_interval(0.1)
        assert (
            lower - (upper - lower) / 2
            < truth.solutes[name].service_time(0.1)
            < upper + (upper - lower) / 2
            < 1.2 * lower
        )


@pytest.mark.skipif(not SHARED.is_dir(), reason="these measurements are not distributed")
@pytest.mark.parametrize("number", range(1, 9))
def test_measured_ternary_batches_fit_as_well_as_their_authors_did(number):
    study, theirs = ternary_batch(SHARED / "data" / "iitm-ternary-batch", number)
    # Three of the 30 values only repeat the initial concentrations.
    assert 27 * (1e3 * sorbeq.fit(study).rmse) ** 2 < 1.05 * theirs


def test_proportional_scatter_in_a_mixture_asks_for_relative_errors():
    vessel = batch(initial=supplied(PAIR))
    truth, random = curves(mixed(PAIR, vessel, own=TRUE), BATCH_TIMES), np.random.default_rng(0)
    cells = {f"{name} (kg/m3)": own * random.normal(1, 0.03, 20) for name, own in truth.items()}
    vessel = vessel.replace(data=pd.DataFrame({"t (s)": BATCH_TIMES, **cells}))
    found = sorbeq.fit(mixed(PAIR, vessel, own=UNKNOWN, fit={"parameters": ["D_s"]}))
    assert 'errors = "relative"' in found.warnings[0]


def test_autocorrelated_errors_have_a_level_for_each_solute():
    vessel = with_data(PAIR, batch(initial=supplied(PAIR)), BATCH_TIMES, noise=(1e-3, 5e-5))
    options = {"parameters": ["D_s"], "errors": "autocorrelated"}
    found = sorbeq.fit(mixed(PAIR, vessel, own=UNKNOWN, fit=options))
    levels = found.to_dict()["estimates"]["noise"]
    assert levels == pytest.approx({"run.a": 1e-3, "run.b": 5e-5}, rel=0.4)
    assert recovers(found, {"a.D_s": 8e-12, "b.D_s": 2e-12})
    assert found.warnings == []

"""Rapid small-scale column tests. All data are synthetic."""

import numpy as np
import pytest

import sorbeq
from support.studies import C0, column, curve, measured, simulated, solute, study

FULL = column(
    length="0.5 m", diameter="1 m", velocity="2e-3 m/s", duration="6e5 s", temperature="20 degC"
)
CRUSHED = {"particle_diameter": "0.2 mm", "diameter": "11 mm"}
SHARES = np.linspace(0.05, 1, 20)


def sized(the_solute, **options):
    analysis = sorbeq.rssct(study(the_solute, FULL, rssct=CRUSHED | options))
    return analysis, sorbeq.Column(
        **analysis.details.iloc[0], feed=f"{C0} kg/m3", temperature="20 degC"
    )


def scaled(exponent, **more):
    return {"law": "particle_size", "at": "1 mm", "exponent": exponent} | more


@pytest.mark.parametrize(
    ("diffusivity", "exponent", "film"),
    [("constant", 0, "gnielinski"), ("proportional", 1, "0.1 m/s")],
)
def test_the_small_column_repeats_the_large_ones_curve(diffusivity, exponent, film):
    one = solute(k_f=film, D_L="8e-10 m2/s", D_s=scaled(exponent, value="1e-12 m2/s"))
    analysis, small = sized(one, diffusivity=diffusivity)
    ratios = analysis.table["small"] / analysis.table["full_scale"]
    assert list(ratios[["ebct", "velocity", "Re", "bed_volumes"]]) == pytest.approx(
        [0.2 ** (2 - exponent), 5, 1, 1]
    )
    large = curve(simulated(one, FULL), SHARES * FULL.duration)
    assert large[0] < 0.01 * C0 < 0.8 * C0 < large[-1]
    assert curve(simulated(one, small), SHARES * small.duration) == pytest.approx(
        large, abs=2e-3 * C0
    )


def test_a_fit_of_the_small_column_predicts_the_large_one():
    true = solute(k_f="gnielinski", D_L="8e-10 m2/s", D_s=scaled(1, value="1e-12 m2/s"))
    analysis, small = sized(true, diffusivity="proportional", velocity="2e-3 m/s")
    assert "Predict from a fit" in analysis.warnings[0]
    small = measured(true, small, SHARES * small.duration)
    result = sorbeq.fit(
        study(true.replace(D_s=scaled(1)), small, FULL, fit={"parameters": ["D_s", "K"]})
    )
    lower, upper = result.experiments["run2"].service_interval(0.1)
    assert lower < simulated(true, FULL).service_time(0.1) < upper < 1.05 * lower
    assert any("its contact time is far outside" in text for text in result.warnings)
    assert all("extrapolation" in text for text in result.warnings)

    unscaled = sorbeq.fit(
        study(true.replace(D_s=None), small, FULL, fit={"parameters": ["D_s", "k_f"]})
    )
    assert any("as if diffusivity were constant" in each for each in unscaled.warnings)
    assert any("k_f of other particles" in each for each in unscaled.warnings)


def test_a_poor_small_column_is_warned_of():
    one = solute(D_L="8e-10 m2/s")
    warnings = sized(one, diffusivity="constant", diameter="4 mm", velocity="1e-4 m/s")[0].warnings
    assert "20 particles wide" in warnings[0]
    assert "dispersion" in warnings[1]
    with pytest.raises(sorbeq.InputError, match="crushed size"):
        sized(one, diffusivity="constant", particle_diameter="2 mm")

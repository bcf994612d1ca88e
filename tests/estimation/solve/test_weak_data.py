"""Data that cannot fix a model's constants give a result that says so. All are synthetic."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import sorbeq

UNITS = {"c_unit": "mg/L", "q_unit": "mg/g"}
RATIONAL = "(a*c + b*c^2) / (d + e*c + f*c^2)"
# A power law, of which a saturating isotherm can only be a limit.
DOSES = [86.64, 34.49, 13.72, 5.423, 2.002, 0.1733]
LEFT = [0.000808, 0.007915, 0.0841, 0.8067, 7.657, 82.31]


def bottles_fit(form, names, doses, left, errors="relative", unit="mg/L"):
    data = pd.DataFrame({"dose (g/L)": doses, f"c ({unit})": left})
    return sorbeq.fit(
        sorbeq.Study(
            solutes={"dye": {"isotherm": form | UNITS}},
            experiments={"run": sorbeq.Bottles(initial=f"100 {unit}", data=data)},
            fit={"parameters": names.split(), "errors": errors},
        )
    )


def left_open(result):
    names = set(result.parameters.index[~result.parameters["identifiable"]])
    assert bool(names) == any("not identifiable" in text for text in result.warnings)
    return names


@pytest.mark.parametrize(
    ("form", "names", "open_ones"),
    [
        ({"type": "toth"}, "q_max K g", {"q_max", "K"}),
        ({"type": "sips"}, "q_max K g", {"K"}),
        ({"type": "redlich_peterson"}, "a b g", {"a", "b"}),
    ],
)
def test_three_constants_on_a_power_law(form, names, open_ones):
    result = bottles_fit(form, names, DOSES, LEFT)
    assert left_open(result) >= open_ones
    power_law = bottles_fit({"type": "freundlich"}, "K exponent", DOSES, LEFT)
    assert not left_open(power_law)
    assert result.rmse < 2 * power_law.rmse + 0.5e-3


@pytest.mark.parametrize("unit", ["mg/L", "ng/L"])
def test_a_rational_formula_with_a_common_factor(unit):
    """Its five constants can be scaled together, and it holds Langmuir's curve as a limit."""
    left = np.geomspace(0.5, 85, 8)
    doses = (100 - left) / (50 * left / (left + 4))
    noisy = left * np.random.default_rng(0).normal(1, 0.02, 8)
    result = bottles_fit({"formula": RATIONAL}, "a b d e f", doses, noisy, "absolute", unit)
    assert left_open(result) == set("abdef")
    langmuir = bottles_fit({"type": "langmuir"}, "q_max K", doses, noisy, "absolute", unit)
    assert result.rmse < 1.2 * langmuir.rmse


def test_a_curved_valley_on_a_straight_isotherm():
    """IPOPT runs out of iterations along it. The data were made with q = 2 c."""
    doses = [413100, 76780, 14270, 2652, 492.5, 91.12, 16.53, 2.665, 0.08824]
    left = [0.0001141, 0.0007398, 0.003527, 0.01896, 0.1059, 0.5537, 2.803, 15.04, 86.82]
    result = bottles_fit({"type": "toth"}, "q_max K g", doses, left, "absolute")
    assert "g" in left_open(result)
    found = result.parameters["value"]
    assert found["q_max"] * found["K"] == pytest.approx(2, rel=0.1)


def test_bottles_with_nothing_left():
    assert left_open(bottles_fit({"type": "toth"}, "q_max K g", DOSES, [0.0] * 6, "absolute"))


@pytest.mark.parametrize("names", [["D_s"], ["D_s", "K"]])
def test_a_loaded_bed_washed_with_clean_water(names):
    """The data were made with D_s = 3e-12 m2/s and K = 0.5 L/g."""
    data = pd.DataFrame(
        {
            "time (h)": [0.2, 0.5, 1, 2, 3, 5, 8, 12],
            "c (mg/L)": [9.539, 8.792, 7.685, 5.878, 4.527, 2.725, 1.246, 0.4108],
        }
    )
    isotherm = {"type": "linear", **UNITS} | ({} if "K" in names else {"K": 0.5})
    bed = {"length": "10 cm", "diameter": "2 cm", "voidage": 0.4, "velocity": "6 m/h"}
    result = sorbeq.fit(
        sorbeq.Study(
            adsorbent={"diameter": "0.9 mm", "density": "0.75 g/cm3"},
            solutes={"dye": {"model": "hsdm", "isotherm": isotherm, "k_f": "3e-5 m/s"}},
            experiments={"run": sorbeq.Column(**bed, feed="0 mg/L", preload="10 mg/L", data=data)},
            fit={"parameters": names},
        )
    )
    found = result.parameters["value"]
    assert found["D_s"] / 3e-12 == pytest.approx(1, abs=0.05)
    assert found.get("K", 0.5) == pytest.approx(0.5, rel=0.03)
    assert result.experiments["run"].removal["verdict"] is None


def test_a_fit_does_not_advise_the_profile_that_it_is_shown_with():
    result = bottles_fit({"type": "toth"}, "q_max K g", DOSES, LEFT)
    assert "--profile" in " ".join(result.warnings)
    profile = result.profile("g", executor=ThreadPoolExecutor(1))
    shown = " ".join(result.to_dict(profile)["warnings"])
    assert "only rough" in shown
    assert "--profile" not in shown


def test_a_handful_of_independent_errors_is_not_taken_for_a_misfit():
    """Synthetic, from k_f = 3e-5 m/s and D_s = 3e-12 m2/s; the errors happen to form a wave."""
    left = [96.62, 93.44, 88.11, 78.6, 70.99, 54.99, 40.54, 33.12]
    data = pd.DataFrame({"t (min)": [5, 10, 20, 40, 60, 120, 240, 480], "c (mg/L)": left})
    isotherm = sorbeq.Isotherm(type="freundlich", K=60, exponent=0.3, **UNITS)
    study = sorbeq.Study(
        adsorbent=sorbeq.Adsorbent(diameter="0.9 mm", density="0.75 g/cm3"),
        solutes={"dye": sorbeq.Solute(model="hsdm", isotherm=isotherm)},
        experiments={
            "run": sorbeq.Batch(volume="1 L", mass="0.4 g", initial="100 mg/L", data=data)
        },
        fit=sorbeq.Fit(parameters=["k_f", "D_s"]),
    )
    result = sorbeq.fit(study)
    assert list(result.parameters["value"]) == pytest.approx([3e-5, 3e-12], rel=0.05, abs=0)
    assert result.warnings == []

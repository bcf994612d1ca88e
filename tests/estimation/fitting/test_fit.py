import numpy as np
import pytest

import sorbeq
from sorbeq.estimation.solve import starts
from support.studies import (
    BATCH_TIMES,
    C0,
    CARBON,
    COLUMN_TIMES,
    FREUNDLICH,
    LANGMUIR,
    batch,
    column,
    curve,
    measured,
    recovers,
    simulated,
    solute,
    study,
    table,
)

BLANK = solute(k_f=None, D_s=None)


@pytest.fixture(scope="module")
def vessel():
    return measured(solute(), batch(), BATCH_TIMES)


@pytest.mark.parametrize("method", ["simultaneous", "condensed"])
def test_a_batch_and_a_column_share_a_diffusivity_but_not_a_film(vessel, method):
    bed = measured(solute(k_f="1e-5 m/s"), column(), COLUMN_TIMES, seed=1)
    options = sorbeq.Fit(parameters=["D_s"], per_experiment=["k_f"], method=method)
    result = sorbeq.fit(study(BLANK, vessel, bed, fit=options))
    assert recovers(result, {"D_s": 4e-12, "run1.k_f": 3e-5, "run2.k_f": 1e-5})


@pytest.mark.parametrize("isotherm", [FREUNDLICH, LANGMUIR])
def test_isotherm_constants_are_found_with_no_starting_values(isotherm):
    constants = isotherm.model_extra
    runs = [
        measured(solute(isotherm=isotherm), batch(mass=f"{grams} g"), BATCH_TIMES, seed=seed)
        for seed, grams in enumerate((0.4, 1, 2))
    ]
    blank = BLANK.replace(isotherm=isotherm.replace(**dict.fromkeys(constants)))
    result = sorbeq.fit(study(blank, *runs, fit={"parameters": ["k_f", "D_s", *constants]}))
    assert recovers(result, {"k_f": 3e-5, "D_s": 4e-12, **constants})


def test_axial_dispersion_is_fitted():
    bed = measured(solute(), column(D_z="3e-5 m2/s"), COLUMN_TIMES).replace(D_z=None)
    assert recovers(sorbeq.fit(study(solute(), bed, fit={"parameters": ["D_z"]})), {"D_z": 3e-5})


def test_each_solute_has_its_own_parameters(vessel):
    slow = measured(solute(D_s="1e-12 m2/s"), batch(), BATCH_TIMES, seed=2)
    declared = sorbeq.Study(
        adsorbent=CARBON,
        solutes={"a": solute(D_s=None), "b": solute(D_s=None)},
        experiments={
            "first": vessel.replace(initial={"a": "0.1 g/L"}),
            "second": slow.replace(initial={"b": "0.1 g/L"}),
        },
        fit={"parameters": ["D_s"]},
    )
    assert recovers(sorbeq.fit(declared), {"a.D_s": 4e-12, "b.D_s": 1e-12})


@pytest.mark.parametrize("method", ["simultaneous", "condensed"])
def test_an_estimate_on_a_bound_is_flagged_and_equals_fixing_it(vessel, method):
    options = sorbeq.Fit(parameters=["k_f", "D_s"], bounds={"D_s": ["1e-13 m2/s", "3e-8 cm2/s"]})
    bounded = sorbeq.fit(study(BLANK, vessel, fit=options), method=method)
    fixed = sorbeq.fit(study(BLANK.replace(D_s="3e-12 m2/s"), vessel, fit={"parameters": ["k_f"]}))
    assert bounded.parameters.loc["D_s", "value"] / 3e-12 == pytest.approx(1, abs=1e-5)
    assert not bounded.parameters.loc["D_s", "identifiable"]
    assert any("on a bound" in each for each in bounded.warnings)
    values = [each.parameters.loc["k_f", "value"] for each in (bounded, fixed)]
    assert values[0] == pytest.approx(values[1], rel=1e-3)


@pytest.mark.parametrize("in_nlp", [False, True])
def test_an_experiment_without_data_is_predicted_with_the_fitted_values(vessel, in_nlp):
    bed = column(k_f="1e-5 m/s")
    options = sorbeq.Fit(parameters=["k_f", "D_s"], predict_in_nlp=in_nlp, method="simultaneous")
    result = sorbeq.fit(study(BLANK, vessel, bed, fit=options))
    fitted = solute(D_s=f"{result.parameters.loc['D_s', 'value']} m2/s")
    expected = curve(simulated(fitted, bed), COLUMN_TIMES)
    assert curve(result.experiments["run2"], COLUMN_TIMES) == pytest.approx(expected, abs=1e-4 * C0)
    assert (result.to_dict()["solver"]["variables"] > 5000) == in_nlp
    assert "run2 is predicted with its own k_f" in result.summary()
    assert result.warnings == []


def test_a_vessels_film_coefficient_in_a_column_is_a_warning(vessel):
    result = sorbeq.fit(study(BLANK, vessel, column(), fit={"parameters": ["k_f", "D_s"]}))
    assert "run2: predicted with the k_f of stirred vessels" in result.warnings[0]


def test_differing_values_of_a_shared_parameter_are_a_warning(vessel):
    runs = vessel.replace(k_f="1e-5 m/s"), vessel.replace(k_f="2e-5 m/s")
    result = sorbeq.fit(study(solute(), *runs, fit={"parameters": ["k_f"]}))
    assert "per_experiment" in result.warnings[0]


def test_precise_data_get_a_finer_grid():
    def fitted(noise):
        bed = measured(solute(), column(), COLUMN_TIMES, noise=noise)
        return sorbeq.fit(study(solute(), bed, fit={"parameters": ["k_f", "D_s"]})).to_dict()

    rough, precise = fitted(2e-3), fitted(2e-5)
    assert precise["grid_shift"] < 0.2
    assert (
        precise["experiments"]["run1"]["error_estimate"]
        < rough["experiments"]["run1"]["error_estimate"] / 3
    )


def test_a_fixed_grid_that_biases_the_fit_is_a_warning(vessel):
    declared = study(BLANK, vessel, fit={"parameters": ["k_f", "D_s"]}, grid={"radial_nodes": 2})
    assert any(
        "a finer grid would move the estimates" in each for each in sorbeq.fit(declared).warnings
    )


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"parameters": ["Ds"]}, "Did you mean 'D_s'"),
        ({"parameters": ["D_p"]}, "not a parameter of the model"),
        ({"parameters": ["run9.k_f"]}, "no solute or experiment"),
        ({"parameters": ["D_z"]}, "no experiment with data"),
        ({"parameters": ["k_f"], "per_experiment": ["k_f"]}, "listed twice"),
        ({"parameters": ["k_f"], "bounds": {"D_s": ["0 m2/s", "1 m2/s"]}}, "not being fitted"),
        ({"parameters": ["k_f"], "bounds": {"k_f": ["1 m/s", "0 m/s"]}}, "lower first"),
        ({"parameters": ["k_f"], "bounds": {"k_f": [0, 1]}}, "has no unit"),
        ({"parameters": ["k_f"], "bounds": {"k_f": ["1 m/s", "2 m/s"]}}, "outside the bounds"),
        ({"parameters": "k_f"}, "square brackets"),
        ({}, "nothing is to be fitted"),
    ],
)
def test_a_fit_that_makes_no_sense_is_refused(vessel, options, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        sorbeq.fit(study(solute(), vessel, column(), fit=options))


def test_a_sharp_front_is_not_left_on_the_wrong_side_of_a_sample():
    levels = 0.1 * np.array([0.85, 0.7, 0.6, 1.0, 0.85, 0.6, 0.45, 0.7])
    bed = column(length="2 m", feed=table(np.linspace(0, 2.5e6, 8), levels), duration="2.5e6 s")
    bed = measured(solute(), bed, np.linspace(0, 2.5e6, 18)[1:], noise=2e-3)
    guess = solute(isotherm=FREUNDLICH.replace(K=0.33))
    result = sorbeq.fit(study(guess, bed, fit={"parameters": ["K", "exponent"]}))
    assert result.rmse < 2e-3


def test_a_bed_with_its_optimum_on_a_bound_is_condensed_and_gives_the_same():
    bed = measured(solute(), column(length="3 cm"), np.linspace(1e3, 4e4, 12))
    options = {"parameters": ["k_f", "D_s"], "bounds": {"k_f": ["1e-6 m/s", "1e-5 m/s"]}}
    auto, simultaneous = (
        sorbeq.fit(study(BLANK, bed, fit=options | {"method": method}))
        for method in ("auto", "simultaneous")
    )
    assert auto.method == "condensed"
    assert list(auto.parameters["value"]) == pytest.approx(
        list(simultaneous.parameters["value"]), rel=1e-3, abs=0
    )


def test_a_doubtful_optimum_that_one_start_alone_reaches_says_so(monkeypatch):
    monkeypatch.setattr(starts, "_MORE_STARTS", 0)
    vessel = measured(solute("branched_pore", f=0.3), batch(), BATCH_TIMES)
    result = sorbeq.fit(study(solute(D_s=None), vessel, fit={"parameters": ["D_s"]}))
    assert any("may not be the best optimum" in each for each in result.warnings)


def test_three_starts_that_lose_the_branch_pores_do_not_end_the_search():
    # Synthetic. With f near 1, the best RMSE is 0.01254 of c0; with both kinds of pore, 0.01200.
    c0, duration = 5e-8, 72360.0
    ratios = [88, -100, 1063, 2933, 4705, 6690, 8224, 8855, 9571, 9953]
    ratios += [9940, 10119, 9968, 9881, 9452, 7947, 6296, 4218, 2459, 1566]
    bed = column(
        length="0.7514 m",
        velocity="3.222e-3 m/s",
        duration=f"{duration} s",
        feed=table(duration * np.array([0, 0.6, 0.65, 1]), [c0, c0, 0, 0]),
        data=table(np.linspace(0, duration, 21)[1:], 1e-4 * c0 * np.array(ratios)),
    )
    isotherm = {"type": "linear", "K": 0.1714, "c_unit": "mg/L", "q_unit": "mg/g"}
    start = {"k_f": "1.3e-3 m/s", "k_m": "1.1e-9 m/s", "k_b": "0.042 1/s", "f": 0.99}
    declared = study(solute("branched_qdf", isotherm, **start), bed, fit={"parameters": [*start]})
    carbon = {"radius": "0.10176 mm", "density": "800 kg/m3"}
    assert sorbeq.fit(declared.replace(adsorbent=carbon)).rmse < 0.0121 * c0

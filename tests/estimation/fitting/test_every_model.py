"""Every model is fitted with no starting values, on synthetic data."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import sorbeq
from sorbeq.models.physics.closed_forms import CLOSED_FORMS
from sorbeq.models.physics.isotherms import ISOTHERMS
from sorbeq.models.physics.particles import PARTICLE_MODELS
from support.exact import crank_uptake
from support.studies import (
    BATCH_TIMES,
    C0,
    CONCENTRATION,
    FREUNDLICH,
    LANGMUIR,
    RADIUS,
    RATES,
    SI,
    batch,
    column,
    measured,
    recovers,
    solute,
    study,
    table,
)

RANDOM = np.random.default_rng


def numbers(values):
    return {name: float(str(value).split()[0]) for name, value in values.items()}


def fitted_batches(truth, blank, names, *vessels, **options):
    vessels = vessels or [batch(mass=f"{grams} g", duration="3e5 s") for grams in (0.4, 2)]
    runs = [
        measured(truth, each, np.geomspace(20, 3e5, 30), 3e-5, seed)
        for seed, each in enumerate(vessels)
    ]
    return sorbeq.fit(study(blank, *runs, fit={"parameters": list(names), **options}))


@pytest.mark.parametrize("model", PARTICLE_MODELS)
def test_particle_models(model):
    rates = RATES[model]
    # The compartments are alike enough to be mistaken for one another, so their shares are given.
    free = {key: value for key, value in rates.items() if not key.startswith("f_")}
    assert recovers(
        fitted_batches(solute(model), solute(model, **dict.fromkeys(free)), free), numbers(free)
    )


@pytest.mark.parametrize(
    ("given", "blank", "truth"),
    [
        ({"non_adsorbable": "15 mg/L"}, {}, {"non_adsorbable": 0.015}),
        (
            {"biodegradation": "first_order", "k_bio": "5e-7 m/s"},
            {"biodegradation": "first_order"},
            {"k_bio": 5e-7},
        ),
        (
            {"biodegradation": "monod", "r_max": "3e-8 kg/(m2 s)", "K_s": "20 mg/L"},
            {"biodegradation": "monod"},
            {"r_max": 3e-8, "K_s": 0.02},
        ),
        (
            {"D_s": {"law": "exponential", "value": "1e-12 m2/s", "k": 2}},
            {"D_s": {"law": "exponential"}},
            {"D_s": 1e-12, "D_s_k": 2},
        ),
        (
            {"D_s": {"formula": "D * (1 + a * q)", "D": "1e-12 m2/s", "a": 30}},
            {"D_s": {"formula": "D * (1 + a * q)", "D": "1e-11 m2/s", "a": 5}},
            {"D": 1e-12, "a": 30},
        ),
    ],
)
def test_additions_to_a_particle_model(given, blank, truth):
    assert recovers(fitted_batches(solute(**given), solute(**blank), truth), truth)


def test_an_activation_energy_across_temperatures():
    law = {"law": "arrhenius", "at": "25 degC"}
    vessels = [batch(temperature=f"{each} degC", duration="3e5 s") for each in (10, 40)]
    truth = solute(D_s=law | {"value": "4e-12 m2/s", "energy": "35 kJ/mol"})
    assert recovers(
        fitted_batches(truth, solute(D_s=law), ["D_s", "D_s_energy"], *vessels),
        {"D_s": 4e-12, "D_s_energy": 35e3},
    )


def test_the_branch_capacity_law_with_its_isotherm():
    law = {"law": "branch_capacity", "at": "40 mg/L"}
    truth, blank = (solute("branched_pore", f=law | each) for each in ({"value": 0.8}, {}))
    assert recovers(fitted_batches(truth, blank, ["f", "K"]), {"f": 0.8, "K": 0.25})


def test_a_preload_and_a_desorption_step():
    vessel = batch(
        preload="20 mg/g", steps=[{"at": "2e4 s", "concentration": "0 mg/L"}], duration="3e5 s"
    )
    assert recovers(
        fitted_batches(solute(), solute(D_s=None), ["D_s", "preload"], vessel),
        {"D_s": 4e-12, "preload": 0.02},
    )


def test_a_correlation_for_a_fitted_parameter_is_only_its_start():
    bed = measured(solute(), column(), np.linspace(5e3, 1.5e5, 25)).replace(temperature="20 degC")
    result = sorbeq.fit(
        study(solute(k_f="gnielinski", D_L="1e-9 m2/s"), bed, fit={"parameters": ["k_f"]})
    )
    assert recovers(result, {"k_f": 3e-5})


CONSTANTS = {
    "linear": {"K": 1.0},
    "freundlich": FREUNDLICH.model_extra,
    "langmuir": LANGMUIR.model_extra,
    "redlich_peterson": {"a": 9.0, "b": 45.0, "g": 0.8},
    "sips": {"q_max": 0.15, "K": 30.0, "g": 0.6},
    "toth": {"q_max": 0.2, "K": 60.0, "g": 0.5},
    "dual_langmuir": {"q_1": 0.04, "K_1": 500.0, "q_2": 0.12, "K_2": 10.0},
}


def bottles_of(isotherm, seed=0, **conditions):
    doses = np.geomspace(0.1, 30, 24)
    planned = sorbeq.Bottles(
        volume="1 L", mass=[f"{each} g" for each in doses], initial="200 mg/L", **conditions
    )
    ends = (
        sorbeq.simulate(study(solute(isotherm=isotherm), planned))
        .experiments["run1"]
        .curve[CONCENTRATION]
    )
    data = pd.DataFrame(
        {"carbon (g)": doses, "c (kg/m3)": ends * (1 + RANDOM(seed).normal(0, 2e-3, 24))}
    )
    return planned.replace(mass=None, data=data)


@pytest.mark.parametrize("form", ISOTHERMS)
def test_isotherms_from_bottles(form):
    bottles = bottles_of(sorbeq.Isotherm(type=form, **CONSTANTS[form], **SI))
    declared = sorbeq.Study(
        solutes={"x": {"isotherm": {"type": form, **SI}}},
        experiments={"bottles": bottles},
        fit={"parameters": list(CONSTANTS[form]), "errors": "relative"},
    )
    assert recovers(sorbeq.fit(declared), CONSTANTS[form])


def test_an_enthalpy_from_bottles_at_three_temperatures():
    law = {"law": "van_t_hoff", "at": "25 degC"}
    truth = LANGMUIR.replace(K=law | {"value": 40.0, "enthalpy": "-17 kJ/mol"})
    runs = [bottles_of(truth, each, temperature=f"{each} degC") for each in (15, 25, 35)]
    blank = solute(isotherm=LANGMUIR.replace(K=law, q_max=None), molar_mass="100 g/mol")
    result = sorbeq.fit(
        study(blank, *runs, fit={"parameters": ["K", "K_enthalpy", "q_max"], "errors": "relative"})
    )
    assert recovers(result, {"K": 40, "K_enthalpy": -17e3, "q_max": 0.125})
    assert result.experiments["run2"].derived.loc["K_free_energy", "value"] == pytest.approx(
        -8.3145 * 298.15 * np.log(4e3), rel=1e-3
    )


def test_equilibrium_pseudo_isotherm_and_kinetics_in_one_fit():
    runs = (
        bottles_of(FREUNDLICH),
        bottles_of(FREUNDLICH, 1, contact_time="2 h"),
        measured(solute(), batch(), BATCH_TIMES, 5e-5),
    )
    blank = solute(isotherm=FREUNDLICH.replace(K=None, exponent=None), k_f=None, D_s=None)
    truth = {"K": 0.25, "exponent": 0.4, "k_f": 3e-5, "D_s": 4e-12}
    result = sorbeq.fit(study(blank, *runs, fit={"parameters": list(truth), "errors": "relative"}))
    assert recovers(result, truth)
    assert result.method == "simultaneous"


def constant_pattern(time):
    r, stoichiometric = 1 / (1 + 40 * C0), 480 * 0.1 * 0.1 / (1e-3 * C0)
    return brentq(
        lambda x: stoichiometric - (1 + np.log((1 - x) / x**r) / (1 - r)) / 1e-4 - time,
        1e-30,
        1 - 1e-15,
        xtol=1e-15,
    )


def logistic(t):
    return 1 / (1 + np.exp(6 - 1e-4 * t))


def clark(t):
    return (1 + 500 * np.exp(-1e-4 * t)) ** (-1 / 1.5)


# For a bed c / c0, and for a vessel the loading; written from the textbooks, not from the package.
CURVES = {
    "bohart_adams": (
        {"k_BA": 1e-3, "N_0": 20.0},
        lambda t: 1 / (1 + np.expm1(2) * np.exp(-1e-4 * t)),
    ),
    "thomas": ({"k_Th": 1e-3, "q_Th": 0.125}, logistic),
    "yoon_nelson": ({"k_YN": 1e-4, "tau": 6e4}, logistic),
    "bdst": ({"k_BA": 1e-3, "N_0": 60.0}, logistic),
    "bohart_adams_exponential": (
        {"k_BA": 1e-3, "N_0": 60.0},
        lambda t: np.minimum(np.exp(1e-4 * t - 6), 0.9),
    ),
    "wolborska": ({"beta_a": 0.06, "N_0": 60.0}, lambda t: np.minimum(np.exp(1e-4 * t - 6), 0.9)),
    "clark": ({"A": 500.0, "r": 1e-4}, clark),
    "clark_linearised": ({"A": 500.0, "r": 1e-4}, clark),
    "constant_pattern_ldf": ({"k_i": 1e-4}, np.vectorize(constant_pattern)),
    "pseudo_first_order": ({"q_e": 0.06, "k_1": 1e-4}, lambda t: -0.06 * np.expm1(-1e-4 * t)),
    "pseudo_second_order": (
        {"q_e": 0.06, "k_2": 2e-3},
        lambda t: t / (1 / (2e-3 * 0.06**2) + t / 0.06),
    ),
    "hyperbolic": ({"q_m": 0.06, "a": 1e-4}, lambda t: 0.06 * t / (1e4 + t)),
    "elovich": ({"alpha": 1e-5, "beta": 80.0}, lambda t: np.log1p(8e-4 * t) / 80),
    "weber_morris": (
        {"k_id": 1.5e-4, "intercept": 0.01},
        lambda t: (1.5e-4 * np.sqrt(t) + 0.01) * (t > 0),
    ),
    "reichenberg": (
        {"q_e": 0.06, "D_e": 1e-12},
        lambda t: 0.06 * crank_uptake(1e7, 1e-12 * t / RADIUS**2) * (t > 0),
    ),
    "vermeulen": (
        {"q_e": 0.06, "D_e": 1e-12},
        lambda t: 0.06 * np.sqrt(-np.expm1(-(np.pi**2) * 1e-12 * t / RADIUS**2)),
    ),
    "initial_slope": ({"k_f": 3e-7}, lambda t: -C0 * np.expm1(-3 * 3e-7 * t / (RADIUS * 800))),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name):
    (truth, formula), times = CURVES[name], np.linspace(0, 1.2e5, 31)
    for_beds = CLOSED_FORMS[name].for_beds
    values = (C0 * formula(times) if for_beds else C0 - formula(times)) * (
        1 + RANDOM(0).normal(0, 1e-4, 31)
    )
    experiment = (column if for_beds else batch)(data=table(times, values), duration=None)
    isotherm = (
        LANGMUIR if name == "constant_pattern_ldf" else FREUNDLICH if "clark" in name else None
    )
    result = sorbeq.fit(study(solute(name, isotherm), experiment, fit={"parameters": list(truth)}))
    np.testing.assert_allclose(result.parameters["value"], list(truth.values()), rtol=1e-3)
    assert result.parameters["identifiable"].all()
    assert (
        result.to_dict()["experiments"]["run1"]["lower"]["x"][3]
        < result.experiments["run1"].curve[CONCENTRATION][3]
    )
    assert name in result.summary()


@pytest.mark.parametrize(
    ("model", "experiment", "complaint"),
    [
        ("thomas", batch(), "thomas cannot describe a vessel"),
        ("elovich", column(), "elovich cannot describe a column"),
        ("thomas", column(feed=table([0, 1e6], [C0, 0])), "a varying feed"),
        ("thomas", column(D_z="1e-6 m2/s"), "axial dispersion"),
        ("constant_pattern_ldf", column(), "presumes a langmuir isotherm"),
    ],
)
def test_a_closed_form_is_refused_where_it_does_not_apply(model, experiment, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        study(solute(model), experiment)

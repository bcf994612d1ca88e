import numpy as np
import pytest
from scipy.optimize import brentq

import sorbeq
from support.exact import finite_volume_batch
from support.studies import (
    BATCH_TIMES,
    C0,
    DENSITY,
    FREUNDLICH,
    LANGMUIR,
    RADIUS,
    SI,
    batch,
    column,
    component_of,
    curve,
    simulated,
    solute,
    study,
)

Q0 = 0.25 * C0**0.4
DIFFUSIVITIES = [
    (
        {"law": "exponential", "value": "1e-12 m2/s", "k": 2.5},
        lambda q: 1e-12 * np.exp(2.5 * q / Q0),
    ),
    (
        {
            "law": "garcia_mateos",
            "value": "2e-12 m2/s",
            "a": "1e-4 1/s",
            "c": "3000 s",
            "d": "2000 s",
            "q_e": "0.1 g/g",
        },
        lambda q: 2e-12 * np.exp(3000 / (q / 1e-4 / (0.1 - q) + 2000)),
    ),
    (
        {"formula": "D_0 * (1 + (q / q_h)^2)", "D_0": "1e-8 cm2/s", "q_h": "30 mg/g"},
        lambda q: 1e-12 * (1 + (q / 0.03) ** 2),
    ),
]


@pytest.mark.parametrize(("law", "diffusivity"), DIFFUSIVITIES)
def test_a_diffusivity_that_depends_on_loading_stands_inside_the_divergence(law, diffusivity):
    reference = finite_volume_batch(
        BATCH_TIMES,
        c0=C0,
        dose=1.0,
        radius=RADIUS,
        density=DENSITY,
        k_f=3e-5,
        diffusivity=diffusivity,
        inverse=lambda q: (np.abs(q) / 0.25) ** 2.5,
    )
    assert curve(simulated(solute(D_s=law), batch()), BATCH_TIMES) == pytest.approx(
        reference, abs=4e-4 * C0
    )


def test_laws_of_temperature():
    warming = (1 / 298.15 - 1 / 308.15) / 8.314462618
    isotherm = LANGMUIR.replace(
        K={"law": "van_t_hoff", "value": 40, "at": "25 degC", "enthalpy": "-20 kJ/mol"},
        q_max={"temperatures": ["20 degC", "40 degC"], "values": [0.14, 0.12]},
    )
    lawful = solute(
        isotherm=isotherm,
        D_s={"law": "arrhenius", "value": "4e-12 m2/s", "at": "25 degC", "energy": "30 kJ/mol"},
    )
    plain = solute(
        isotherm=LANGMUIR.replace(K=40 * np.exp(-2e4 * warming)),
        D_s=f"{4e-12 * np.exp(3e4 * warming)} m2/s",
    )
    found = simulated(lawful, batch(temperature="35 degC"))
    assert curve(found, BATCH_TIMES) == pytest.approx(
        curve(simulated(plain, batch()), BATCH_TIMES), rel=1e-7
    )
    assert found.derived.loc["D_s", "value"] / 4e-12 == pytest.approx(np.exp(3e4 * warming))
    assert "law of D_s" in study(lawful, batch(temperature="35 degC")).model("run1").equations()


def test_the_branch_capacity_of_a_vessel_is_that_at_its_equilibrium():
    model = solute("branched_pore", f={"law": "branch_capacity", "value": 0.7, "at": "40 mg/L"})
    result = simulated(model, batch(duration="2e6 s"))
    end = brentq(lambda c: c + 0.25 * c**0.4 - C0, 0, C0, xtol=1e-15)
    assert result.derived.loc["f", "value"] == pytest.approx(
        1 - 0.3 * (0.04 / end) ** 0.4, rel=1e-9
    )
    assert result.compartments["q_b (kg/kg)"].iloc[-1] == pytest.approx(
        0.3 * 0.25 * 0.04**0.4, rel=1e-4
    )


def test_a_formula_isotherm_is_the_built_in_one():
    own = sorbeq.Isotherm(type="formula", formula="Q * b*c / (1 + b*c)", Q=0.125, b=40, **SI)
    found, expected = (
        curve(simulated(solute(isotherm=each), batch()), BATCH_TIMES) for each in (own, LANGMUIR)
    )
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9**9 * c",
        "c^(9^9^9)",
        "exp(exp(exp(exp(9)))) * c",
        "__import__('os').getpid() * c",
        "c.real",
        "(lambda: 1)() * c",
        "[c][0]",
        "c if c else 1",
        "sin(c)",
        "log(c)",
        "c / 0",
        "sqrt(-1) * c",
        "1j * c",
        "2 c",
        "'c'",
        "-" * 300 + "c",
        "(" * 150 + "c" + ")" * 149,
        "c + " * 200 + "c",
        "2 * K",
        "",
        3,
    ],
)
def test_a_formula_holds_nothing_but_arithmetic(text):
    with pytest.raises(sorbeq.InputError, match="formula"):
        sorbeq.Isotherm(type="formula", formula=text, **SI)


def bed_with(**values):
    model = solute(
        D_L=values.pop("D_L", "1e-9 m2/s"), molar_volume=values.pop("molar_volume", None)
    )
    return component_of(study(model, column(temperature="20 degC").replace(**values)))


def figure(run, name):
    return run.figure(next(each for each, _ in run.model.laws if each.name == name))


def test_water_against_its_tables():
    for celsius, density, viscosity in (
        (5, 999.97, 1.518e-3),
        (20, 998.21, 1.002e-3),
        (40, 992.22, 0.653e-3),
    ):
        run = bed_with(temperature=f"{celsius} degC")
        assert figure(run, "water_density") == pytest.approx(density, abs=0.05)
        assert figure(run, "viscosity") == pytest.approx(viscosity, rel=0.012)


def test_diffusivity_correlations_are_near_that_measured_for_phenol():
    for name in ("hayduk_laudie", "wilke_chang"):
        assert figure(bed_with(D_L=name, molar_volume="103.4 cm3/mol"), "D_L") == pytest.approx(
            9e-10, rel=0.05
        )


def test_film_correlations_agree_with_one_another_where_all_hold():
    names = ("wilson_geankoplis", "gnielinski", "williamson", "wakao_funazkri")
    runs = [bed_with(k_f=name, velocity="1e-2 m/s") for name in names]
    found = np.array([figure(run, "k_f") for run in runs])
    assert found / found.mean() == pytest.approx(np.ones(4), abs=0.25)
    # Williamson's own form, a j-factor.
    assert found[2] == pytest.approx(2.4 * 1e-2 * (9.965 / 0.4) ** -0.66 * 1003.5**-0.58, rel=1e-3)


def test_dispersion_correlations_give_a_particle_peclet_number_near_a_half_to_two():
    peclet = [
        2.5e-2 * 1e-3 / figure(bed_with(D_z=name, velocity="1e-2 m/s"), "D_z")
        for name in ("chung_wen", "wakao_funazkri")
    ]
    assert peclet == pytest.approx([(0.2 + 0.011 * 9.965**0.48) / 0.4, 2.0], rel=0.01)


def test_a_correlation_outside_its_range_warns():
    result = sorbeq.simulate(
        study(solute(D_L="1e-9 m2/s"), column(k_f="wakao_funazkri", temperature="20 degC"))
    )
    assert result.warnings == [
        "run1: wakao_funazkri for k_f is used outside its range: Re is 0.996, not "
        "within 3 to 10000."
    ]


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"k_f": "gnielinsky"}, "Did you mean 'gnielinski'"),
        ({"k_f": "gnielinski", "D_L": "1e-9 m2/s", "temperature": None}, "run1.temperature"),
        ({"k_f": "gnielinski"}, "molar_volume: .* give D_L"),
        ({"D_s": {"law": "arrhenius", "value": "1e-12 m2/s", "energy": "1 kJ/mol"}}, "D_s.at"),
        ({"D_s": {"law": "arrhenius", "value": "1e-12 m2/s", "at": "20 degC"}}, "D_s_energy"),
        ({"D_s": {"law": "exponential", "value": "1e-12 m2/s", "kk": 1}}, "Did you mean 'k'"),
        ({"D_s": {"formula": "D * q"}}, "'D' has no value"),
        ({"D_s": {"formula": "D * R", "D": "1e-12 m2/s"}}, "not in m2/s"),
        ({"D_s": {"formula": "-D", "D": "1e-12 m2/s"}}, "its law gives -1e-12"),
        ({"K": {"law": "exponential", "value": 1, "k": 1}}, "temperature only"),
        (
            {"K": {"temperatures": ["25 degC", "35 degC"], "values": [1, 2]}},
            "Give a temperature within it",
        ),
        ({"K": {"temperatures": ["25 degC", "5 degC"], "values": [1, 2]}}, "Put them in order"),
    ],
)
def test_a_law_that_cannot_be_used_is_refused(values, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        sorbeq.simulate(
            study(solute(isotherm=FREUNDLICH), column(temperature="20 degC").replace(**values))
        )

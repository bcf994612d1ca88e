import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import sorbeq
from sorbeq.models import (
    Balance,
    Field,
    IsothermModel,
    Parameter,
    ParticleModel,
    R,
    branched_pore,
    c,
    c_eq,
    eps_p,
    grad,
    hsdm,
    k_f,
    langmuir,
    q_eq,
    rho,
)
from support.exact import finite_volume_batch
from support.studies import (
    BATCH_TIMES,
    C0,
    COLUMN_TIMES,
    DENSITY,
    FREUNDLICH,
    LANGMUIR,
    LINEAR,
    RADIUS,
    SI,
    batch,
    column,
    curve,
    measured,
    simulated,
    solute,
    study,
)

q, D = Field("q"), Parameter("D", "m2/s")
FILM = k_f * (c - c_eq(q))
VESSEL = {"c0": C0, "dose": 1.0, "radius": RADIUS, "density": DENSITY, "k_f": 3e-5}


def own_solute(*balances, isotherm=FREUNDLICH, **values):
    return solute(ParticleModel("own", balances), isotherm, k_f="3e-5 m/s", **values)


def test_an_isotherm_with_infinite_slope_and_no_given_inverse():
    a, b, g = Parameter("a"), Parameter("b"), Parameter("g")
    sips = sorbeq.Isotherm(
        type=IsothermModel("sips", a * c**g / (1 + b * c**g)), a=0.4, b=2.0, g=0.3, **SI
    )
    reference = finite_volume_batch(
        BATCH_TIMES,
        diffusivity=lambda q: 4e-12,
        inverse=lambda q: (np.abs(q) / (0.4 - 2 * q)) ** (1 / 0.3),
        **VESSEL,
    )
    assert curve(simulated(solute(isotherm=sips), batch()), BATCH_TIMES) == pytest.approx(
        reference, abs=2e-4 * C0
    )


def test_a_diffusivity_that_rises_with_loading_is_simulated_and_fitted():
    k = Parameter("k", domain="real")
    balance = Balance(q, storage=rho * q, flux=-rho * D * sp.exp(k * q) * grad(q), inflow=FILM)
    truth = own_solute(balance, D="1e-12 m2/s", k=25.0)
    reference = finite_volume_batch(
        BATCH_TIMES,
        diffusivity=lambda q: 1e-12 * np.exp(25 * q),
        inverse=lambda q: (np.abs(q) / 0.25) ** 2.5,
        **VESSEL,
    )
    assert curve(simulated(truth, batch()), BATCH_TIMES) == pytest.approx(reference, abs=2e-4 * C0)

    runs = [measured(truth, batch(mass=f"{g} g"), BATCH_TIMES, noise=1e-5) for g in (0.5, 2)]
    found = sorbeq.fit(
        study(truth.replace(D=None, k=None), *runs, fit={"parameters": ["D", "k"]})
    ).parameters
    np.testing.assert_allclose(found["value"], [1e-12, 25], rtol=0.01)


def test_lumped_and_algebraic_fields_with_decay_follow_the_matrix_exponential():
    mean, surface = Field("mean", radial=False), Field("surface", radial=False)
    decay = Parameter("decay", "1/s")
    drive = rho * 15 * D / R**2 * (surface - mean)
    model = own_solute(
        Balance(surface, storage=0, source=-drive, inflow=k_f * (c - c_eq(surface))),
        Balance(mean, storage=rho * mean, source=drive, decay=decay * rho * mean),
        isotherm=LINEAR,
        D="4e-12 m2/s",
        decay="2e-5 1/s",
    )
    result = simulated(model, batch(), tolerance=1e-5)
    k = 1 / (RADIUS**2 / (15 * 4e-12) + RADIUS * DENSITY / (3 * 3e-5))
    exact = [C0 * expm(np.array([[-k, k], [k, -k - 2e-5]]) * t)[0, 0] for t in BATCH_TIMES]
    assert curve(result, BATCH_TIMES) == pytest.approx(exact, abs=1e-5 * C0)
    assert result.mass_balance_error < 1e-8


def test_pore_diffusion_in_terms_of_concentration_is_psdm():
    pore = Field("c_p", "concentration")
    balance = Balance(
        pore, rho * q_eq(pore) + eps_p * pore, -eps_p * D * grad(pore), inflow=k_f * (c - pore)
    )
    own = simulated(own_solute(balance, isotherm=LANGMUIR, D="5e-9 m2/s"), column())
    built_in = simulated(solute("psdm", LANGMUIR, D_s="0 m2/s", D_p="5e-9 m2/s"), column())
    assert curve(own, COLUMN_TIMES) == pytest.approx(curve(built_in, COLUMN_TIMES), abs=5e-4 * C0)


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [
        ({"storage": q}, "not in kg/m3"),
        ({"flux": -D * grad(q)}, "not in kg/(m2 s)"),
        ({"inflow": k_f * (c - q)}, "different dimensions"),
        ({"inflow": FILM * sp.exp(c)}, "dimensionless argument"),
        ({"inflow": FILM * sp.Symbol("stray")}, "stray is not declared"),
        ({"inflow": FILM * sp.gamma(q)}, "gamma cannot be used"),
        ({"inflow": k_f * (c - c_eq(2 * q))}, "not of a loading field"),
        ({"source": -rho * D / R**2 * q}, "sources do not cancel"),
        ({"inflow": 0}, "nothing enters"),
        ({"flux": 0}, "radial=False"),
        ({"flux": -rho * Parameter("D", "cm2/s") * grad(q)}, "Declare it in kg, m, s"),
        ({"storage": "__import__('os').getpid()"}, "not from text"),
    ],
)
def test_a_faulty_particle_model_is_refused_when_declared(terms, complaint):
    sound = {"storage": rho * q, "flux": -rho * D * grad(q), "inflow": FILM}
    with pytest.raises(sorbeq.InputError) as refusal:
        ParticleModel("own", [Balance(q, **sound | terms)])
    assert complaint in str(refusal.value)


def test_an_isotherm_that_falls_is_refused():
    hump = sorbeq.Isotherm(
        type=IsothermModel("hump", c * sp.exp(-Parameter("b") * c)), b=50.0, **SI
    )
    with pytest.raises(sorbeq.InputError, match="does not rise"):
        simulated(solute(isotherm=hump), batch())


def test_models_survive_pickling():
    assert pickle.loads(pickle.dumps((branched_pore, langmuir))) == (branched_pore, langmuir)


def test_the_displayed_equation_is_met_by_an_eigenfunction():
    shown = hsdm.equations()["balance of q"]
    r, t = shown.rhs.atoms(sp.Derivative).pop().variables[0], shown.lhs.variables[0]
    D_s = next(each for each in hsdm.parameters if each.name == "D_s")
    mode = sp.exp(-D_s * t) * sp.sin(r) / r
    assert sp.simplify((shown.lhs - shown.rhs).xreplace({q: mode}).doit()) == 0


def test_a_column_shows_its_boundary_conditions():
    equations = study(solute(), column(D_z="1e-6 m2/s")).model("run1").equations()
    assert "c at z = 0:  -D_z*epsilon*dc/dz + u*c = u*c_in" in str(equations)
    assert "c at z = L:  dc/dz = 0" in str(equations)
    assert r"\frac{\partial q}{\partial r}" in equations._repr_latex_()

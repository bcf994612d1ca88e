"""What is declared is what is printed and what is solved: change a term, and both follow."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import fsolve
from scipy.special import i0e

import sorbeq
from sorbeq.models.case.protocol import Supply
from sorbeq.models.numerics.dae.signal import constant
from sorbeq.models.physics.competition import (
    SPREADING,
    c_pure,
    extended_langmuir,
    iast,
    molar_mass,
    mole_fraction,
    occupancy,
    total,
)
from sorbeq.models.physics.contactors import Q_tank, c_in, plug_flow_bed, stirred_tank, u
from sorbeq.models.physics.isotherms import q_max
from sorbeq.models.simulation.checked import checked_simulation
from sorbeq.models.symbolic.equations import z
from sorbeq.models.symbolic.symbols import c, grad, q_eq, t
from sorbeq.models.symbolic.to_casadi import log1p
from support.mixtures import LEVELS, MOLAR_MASSES, mixed, supplied
from support.studies import C0, DENSITY, LINEAR, RADIUS, batch, case_of, column, solute, study

K_F, D_S = 3e-5, 4e-12
# With a linear isotherm of K = 1 m3/kg, film and particle in series fill an ldf grain at this rate.
RATE = 1 / (RADIUS * DENSITY / (3 * K_F) + RADIUS**2 / (15 * D_S))
LINEAR_LDF = solute("ldf", LINEAR)


def anzelius(times, velocity, length=0.1, voidage=0.4):
    """c / c0 at the outlet of a bed in plug flow: Anzelius's solution."""
    units = RATE * (1 - voidage) * DENSITY * length / velocity

    def outlet(time):
        age = RATE * (time - voidage * length / velocity)

        def density(s):
            return np.exp(-((age**0.5 - s**0.5) ** 2)) * i0e(2 * np.sqrt(age * s))

        return 1 - quad(density, 0, units)[0]

    return np.array([*map(outlet, times)])


@pytest.mark.parametrize("factor", [1, 3])
def test_a_bed_follows_its_declared_flux(factor):
    bed = replace(plug_flow_bed, flux=factor * u * c)
    case = case_of(study(LINEAR_LDF, column())).with_models(contactor=bed)
    (curve,), times = checked_simulation(case).curves, np.linspace(5e3, 1.5e5, 12)
    assert curve.concentration(times) / C0 == pytest.approx(
        anzelius(times, factor * 1e-3), abs=1e-3
    )
    assert curve.mass_balance_error < 1e-8
    assert case.equations()["x: liquid in the bed"].rhs.has(sp.Derivative(factor * u * c, z))


def test_a_term_added_to_the_flux_spreads_the_front_as_the_moments_say():
    length, peclet = 0.1, 4
    bed = replace(plug_flow_bed, flux=u * c - u * length / peclet * grad(c))
    declared = study(LINEAR_LDF, column(duration="1.5e6 s"), grid=sorbeq.Grid(tolerance=1e-5))
    (curve,) = checked_simulation(case_of(declared).with_models(contactor=bed)).curves
    times = np.linspace(0, 1.5e6, 30_001)
    retained = 1 - curve.concentration(times) / C0
    mean = np.trapezoid(retained, times)
    in_carbon = 0.6 * DENSITY * length / 1e-3
    by_dispersion = mean**2 * (2 / peclet - 2 * (1 - np.exp(-peclet)) / peclet**2)
    assert mean == pytest.approx(in_carbon + 40, rel=1e-3)
    assert 2 * np.trapezoid(times * retained, times) - mean**2 == pytest.approx(
        by_dispersion + 2 * in_carbon / RATE, rel=2e-3
    )


def test_a_flux_that_cannot_be_solved_as_it_is_printed_is_refused():
    case = case_of(study(LINEAR_LDF, column()))
    bed = replace(plug_flow_bed, flux=u * c - u * c * grad(c))
    with pytest.raises(sorbeq.InputError, match="linear in c"):
        checked_simulation(case.with_models(contactor=bed))


@pytest.mark.parametrize("factor", [1, 2])
def test_a_flow_through_tank_follows_its_declared_exchange(factor):
    tank = replace(stirred_tank, exchange=factor * Q_tank * (c_in - c))
    case = case_of(study(LINEAR_LDF, batch())).with_models(contactor=tank)
    case = case.with_values({"Q_tank": 2e-8, "c_i": 0.0})
    case = case.mapped(lambda own: replace(own, supply=Supply(C0, feed=constant(C0))))
    (curve,), times = checked_simulation(case).curves, np.linspace(2e3, 1e5, 10)
    # How far the liquid and the carbon are from the feed, at a dose of 1 kg/m3.
    matrix = np.array([[-factor * 2e-5 - RATE, RATE], [RATE, -RATE]])
    exact = np.array([C0 * (1 - expm(matrix * time) @ np.ones(2)) for time in times])
    assert curve.concentration(times) == pytest.approx(exact[:, 0], abs=1e-3 * C0)
    assert curve.loading(times) == pytest.approx(exact[:, 1], abs=1e-3 * C0)
    assert curve.mass_balance_error < 1e-8


def test_a_clock_for_each_depth_removes_the_liquids_storage_exactly():
    uptake, delayed = sp.Symbol("uptake"), sp.Function("delayed")
    bed, own_time = plug_flow_bed, sp.Symbol("theta")
    balance = bed.equations(uptake)["liquid in the bed"]
    lag = bed.liquid * z / bed.velocity
    shifted = (balance.rhs - balance.lhs).xreplace({c: delayed(z, t - lag)}).doit()
    solved = bed.accumulation(uptake).xreplace({c: delayed(z, own_time)}).doit()
    trial = sp.Lambda((z, own_time), sp.sin(z) * sp.exp(own_time**2))
    difference = shifted.replace(delayed, trial).doit() - solved.replace(
        delayed, trial
    ).doit().subs(own_time, t - lag)
    assert sp.simplify(difference) == 0


def settled(isotherms, rule):
    """The concentrations at which a batch of 1 kg/m3 comes to rest."""
    vessel = batch(initial=supplied(isotherms), duration="3e6 s")
    case = case_of(mixed(isotherms, vessel, "ldf", competition=rule.name), "run")
    curves = checked_simulation(replace(case, competition=rule)).curves
    return [curve.concentration(np.array([3e6]))[0] for curve in curves]


def at_rest(loadings):
    start = np.array([LEVELS["a"], LEVELS["b"]])
    return np.exp(fsolve(lambda x: np.exp(x) + loadings(np.exp(x)) - start, np.log(start / 4)))


AFFINITIES, MASSES = np.array([10.0, 80.0]), np.array([MOLAR_MASSES["a"], MOLAR_MASSES["b"]])
# With one capacity in moles, the ideal adsorbed solution is the extended Langmuir isotherm.
LANGMUIRS = {
    name: {"type": "langmuir", "q_max": mass, "K": affinity}
    for name, mass, affinity in zip("ab", MASSES.tolist(), AFFINITIES.tolist(), strict=True)
}


@pytest.mark.parametrize("crowding", [1, 3])
def test_shared_sites_follow_their_declared_loading(crowding):
    rule = replace(extended_langmuir, loading=q_max * occupancy / (1 + crowding * total(occupancy)))
    exact = at_rest(lambda c: MASSES * AFFINITIES * c / (1 + crowding * AFFINITIES @ c))
    assert settled(LANGMUIRS, rule) == pytest.approx(exact, rel=2e-3)
    assert (f"{crowding}*Sum" in repr(rule.equations())) == (crowding > 1)


@pytest.mark.parametrize("activity", [1, 2])
def test_an_adsorbed_solution_follows_its_declared_raoults_law(activity):
    rule = replace(iast, concentration=activity * mole_fraction * c_pure)
    exact = at_rest(lambda c: MASSES * AFFINITIES * c / (activity + AFFINITIES @ c))
    assert settled(LANGMUIRS, rule) == pytest.approx(exact, rel=2e-3)
    assert rule.equations()["Raoult's law"].rhs.as_coeff_Mul()[0] == activity

    # Powers with one exponent are solved in another form, and have an explicit answer too.
    capacities = np.array([0.15, 0.4])
    powers = {
        name: {"type": "freundlich", "K": capacity, "exponent": 0.5}
        for name, capacity in zip("ab", capacities.tolist(), strict=True)
    }

    def loadings(c):
        terms = (capacities / MASSES) ** 2 * c / activity
        return MASSES * terms / np.sqrt(terms.sum())

    assert settled(powers, rule) == pytest.approx(at_rest(loadings), rel=2e-3)


def iast_loadings(fractions, pure_loadings, masses):
    owns = [
        {mole_fraction: fraction, q_eq(c_pure): loading, molar_mass: mass}
        for fraction, loading, mass in zip(fractions, pure_loadings, masses, strict=True)
    ]
    sums = {
        call: sum(call.args[0].xreplace(own) for own in owns) for call in iast.loading.atoms(total)
    }
    return [iast.loading.xreplace(sums | own) for own in owns]


def test_the_form_solved_for_powers_is_the_printed_theory():
    qs, ns, masses = (sp.symbols(f"{name}1:4", positive=True) for name in "qnM")
    moles = [q / mass for q, mass in zip(qs, masses, strict=True)]
    pressure = sum(n * own for n, own in zip(ns, moles, strict=True))
    # The printed integral, for a power of c.
    capacity, n, mass, pure, level = sp.symbols("K n M pure level", positive=True)
    (integrand, _) = iast.equations()["spreading pressure"].rhs.args
    (own_c,) = integrand.atoms(q_eq).pop().args
    integrand = integrand.xreplace({q_eq(own_c): capacity * level ** (1 / n), own_c: level})
    integrand = integrand.replace(lambda part: part.is_Indexed, lambda _: mass)
    alone = sp.integrate(integrand, (level, 0, pure))
    assert sp.simplify(alone - n * capacity * pure ** (1 / n) / mass) == 0

    pure_loadings = [pressure * mass / n for mass, n in zip(masses, ns, strict=True)]
    found = iast_loadings([own / sum(moles) for own in moles], pure_loadings, masses)
    assert [sp.simplify(one - q) for one, q in zip(found, qs, strict=True)] == [0, 0, 0]


def test_the_scaling_by_the_pressure_leaves_the_printed_loading():
    fractions, pures, masses = (sp.symbols(f"{name}1:4", positive=True) for name in "zqM")
    pressure = sp.Symbol("Pi", positive=True)
    scaled = iast_loadings([pressure * z for z in fractions], [q / pressure for q in pures], masses)
    for one, printed in zip(scaled, iast_loadings(fractions, pures, masses), strict=True):
        assert sp.simplify(pressure * one - printed) == 0


@pytest.mark.parametrize("isotherm", SPREADING, ids=lambda isotherm: isotherm.name)
def test_a_closed_spreading_pressure_is_the_printed_integral(isotherm):
    positive = {symbol: sp.Dummy(positive=True) for symbol in (c, *isotherm.parameters)}
    integral = SPREADING[isotherm].replace(log1p, lambda x: sp.log(1 + x)).xreplace(positive)
    level = positive[c]
    assert sp.simplify(level * integral.diff(level) - isotherm.loading.xreplace(positive)) == 0
    assert integral.subs(level, 0) == 0

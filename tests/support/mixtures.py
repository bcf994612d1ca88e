"""Synthetic mixtures, and their equilibria worked out apart from sorbeq."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

import sorbeq
from support.studies import CARBON, CONCENTRATION, SI, solute

MOLAR_MASSES = {"a": 0.09, "b": 0.2, "c": 0.14}  # kg/mol
LEVELS = {"a": 0.1, "b": 0.04, "c": 0.07}  # kg/m3

FORMS = {
    "linear": lambda c, K: K * c,
    "freundlich": lambda c, K, exponent: K * c**exponent,
    "langmuir": lambda c, q_max, K: q_max * K * c / (1 + K * c),
    "sips": lambda c, q_max, K, g: q_max * (K * c) ** g / (1 + (K * c) ** g),
    "toth": lambda c, q_max, K, g: q_max * K * c / (1 + (K * c) ** g) ** (1 / g),
    "redlich_peterson": lambda c, a, b, g: a * c / (1 + b * c**g),
    "dual_langmuir": lambda c, q_1, K_1, q_2, K_2: (
        q_1 * K_1 * c / (1 + K_1 * c) + q_2 * K_2 * c / (1 + K_2 * c)
    ),
}
WEAK = {"type": "freundlich", "K": 0.15, "exponent": 0.5}
STRONG = {"type": "freundlich", "K": 0.4, "exponent": 0.3}
LANGMUIRS = {
    "a": {"type": "langmuir", "q_max": 0.125, "K": 10.0},
    "b": {"type": "langmuir", "q_max": 0.2, "K": 80.0},
}


def supplied(names, **levels):
    return {name: f"{(LEVELS | levels)[name]} kg/m3" for name in names}


def mixed(isotherms, experiment, model="hsdm", own=None, **rest):
    """`own` changes some solutes' parameters."""
    solutes = {
        name: solute(
            model, sorbeq.Isotherm(**each, **SI), molar_mass=f"{MOLAR_MASSES[name]} kg/mol"
        ).replace(**(own or {}).get(name, {}))
        for name, each in isotherms.items()
    }
    return sorbeq.Study(adsorbent=CARBON, solutes=solutes, experiments={"run": experiment}, **rest)


def curves(study, times):
    result = sorbeq.simulate(study)
    assert [text for text in result.warnings if "in free water" not in text] == []
    return {
        name: each.at(times)[CONCENTRATION].to_numpy()
        for name, each in result.experiments["run"].solutes.items()
    }


def alone(isotherm, concentration):
    return FORMS[isotherm["type"]](
        concentration, **{k: v for k, v in isotherm.items() if k != "type"}
    )


def ideal_loadings(isotherms, levels):
    """Myers and Prausnitz's equations, by quadrature and nested bisection."""

    def pressure(name, log_c):
        return (
            quad(lambda s: alone(isotherms[name], np.exp(s)), -120, log_c, limit=200)[0]
            / MOLAR_MASSES[name]
        )

    def pure(wanted):
        return {
            name: np.exp(brentq(lambda s, n=name: pressure(n, s) - wanted, -60, 150))
            for name in isotherms
        }

    least = max(pressure(name, np.log(levels[name])) for name in isotherms)
    most = max(pressure(name, np.log(len(levels) * levels[name])) for name in isotherms)
    found = pure(
        brentq(lambda p: sum(levels[n] / c for n, c in pure(p).items()) - 1, least, 1.001 * most)
    )
    total = 1 / sum(
        levels[n] / c * MOLAR_MASSES[n] / alone(isotherms[n], c) for n, c in found.items()
    )
    return {name: levels[name] / found[name] * total * MOLAR_MASSES[name] for name in isotherms}

"""Solutes that share a carbon: the points of their joint isotherm, on which Newton is at ease.

As for one solute, each point is odd in the solute's own state. It is even in the others', so that
a rival's undershoot is harmless too.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import casadi as ca
import numpy as np
import sympy as sp
from scipy.optimize import brentq

from sorbeq.models.case import equilibrium
from sorbeq.models.case.equilibrium import LINEAR_BELOW, c_ref, q_ref, shape, stretch_for, stretched
from sorbeq.models.case.model import DynamicModel
from sorbeq.models.core import InputError
from sorbeq.models.numerics.grids import gauss
from sorbeq.models.physics import (
    K_1,
    K_2,
    K,
    dual_langmuir,
    g,
    langmuir,
    q_1,
    q_2,
    q_max,
    q_unit,
    sips,
)
from sorbeq.models.symbolic import Equations, c, equation, log1p, translate

IAST, NONE = "iast", "none"
# The term that each isotherm adds to the denominator of a rule's extended form.
OCCUPANCY = {
    "extended_langmuir": {langmuir: K * c},
    "extended_sips": {langmuir: K * c, sips: K**g * c**g},
}

molar_mass, c_shape, pure_ref, pure_shape = MIXTURE_SCALES = sp.symbols(
    "@M c@shape c@pure pure@shape"
)

# The integral of q over ln c, where it has a closed form and the isotherm is no power.

_SPREADING = {
    langmuir: q_max * log1p(K * c),
    sips: q_max / g * log1p(K**g * c**g),
    dual_langmuir: q_1 * log1p(K_1 * c) + q_2 * log1p(K_2 * c),
}
_QUADRATURE_NODES = 28
_QUADRATURE_ERROR = 1e-4
_KNEE = -2.0, 4.0  # where the nodes crowd, in ln(c / c_ref): the middle, and the half width
_FARTHEST = 200.0  # in that logarithm

Known = Mapping[sp.Expr, Any]
Points = list[tuple[Any, Any]]  # each solute's loading and concentration


@dataclass
class Extras:
    """What competition adds to a cell: terms common to the solutes, and algebraic states."""

    symbols: list[ca.SX] = field(default_factory=list)
    meanings: list[ca.SX] = field(default_factory=list)
    states: list[ca.SX] = field(default_factory=list)
    residuals: list[ca.SX] = field(default_factory=list)

    def common(self, meaning: ca.SX) -> ca.SX:
        self.symbols.append(ca.SX.sym("common", meaning.numel()))
        self.meanings.append(meaning)
        return self.symbols[-1]


def spreading(
    model: DynamicModel, concentration: Any, known: Known, nodes: int = _QUADRATURE_NODES
) -> Any:
    """The reduced spreading pressure of the solute alone, the integral of q over ln c: mol/kg."""

    def at(expression: sp.Expr, level: Any) -> Any:
        return translate(expression, {**known, c: level}) / known[molar_mass]

    if model.power is not None:
        return at(model.loading / model.power, concentration)
    if model.isotherm in _SPREADING:
        return at(q_unit * model.capacity * model.in_si(_SPREADING[model.isotherm]), concentration)
    (middle, width), lowest = _KNEE, LINEAR_BELOW * known[c_ref]
    first = np.arcsinh((np.log(LINEAR_BELOW) - middle) / width)
    span = ca.asinh((ca.log(concentration / known[c_ref]) - middle) / width) - first
    # Below the lowest concentration the isotherm is taken for a power.
    total = (
        at(model.loading, lowest)
        * 0.1
        / ca.log(at(model.loading, lowest) / at(model.loading, lowest * np.exp(-0.1)))
    )
    for node, weight in zip(*gauss(nodes), strict=True):
        place = first + span * node
        level = known[c_ref] * ca.exp(middle + width * ca.sinh(place))
        total = total + weight * span * width * ca.cosh(place) * at(model.loading, level)
    return total


def _least(values: Sequence[Any]) -> Any:
    return ca.mmin(ca.vertcat(*values)) / len(values)


def _size(value: Any, least: Any) -> Any:
    return ca.sqrt(value**2 + least**2)


def _freundlich_iast(
    models: Sequence[DynamicModel], xs: Sequence[ca.SX], knowns: Sequence[Known], extras: Extras
) -> Points:
    """c_i = (q_i / sum q_j) (sum n_j q_j / (n_i K_i))**n_i, in moles; n is 1 / exponent."""
    moles = [x * k[q_ref] / k[molar_mass] for x, k in zip(xs, knowns, strict=True)]
    least = _least([k[shape] * k[q_ref] / k[molar_mass] for k in knowns])
    ns = [1 / translate(model.power, k) for model, k in zip(models, knowns, strict=True)]
    sizes = [_size(each, least) for each in moles]
    log_total = extras.common(ca.log(sum(sizes)))
    log_pressure = extras.common(ca.log(sum(n * size for n, size in zip(ns, sizes, strict=True))))
    return [
        (
            x * k[q_ref],
            k[c_ref]
            * own
            * ca.exp(n * (log_pressure - ca.log(spreading(model, k[c_ref], k))) - log_total),
        )
        for model, x, k, own, n in zip(models, xs, knowns, moles, ns, strict=True)
    ]


def _general_iast(
    models: Sequence[DynamicModel], xs: Sequence[ca.SX], knowns: Sequence[Known], extras: Extras
) -> Points:
    """Each solute's pure concentration is a state, fixed by the common spreading pressure.

    With mole fractions z_i = c_i / pure_i, the unknowns below are z_i times that pressure, which
    leaves no 0 / 0 in clean water.
    """
    levels = [k[c_ref] * stretched(x, k[c_shape]) for x, k in zip(xs, knowns, strict=True)]
    least = LINEAR_BELOW * _least(
        [spreading(m, k[c_ref], k) for m, k in zip(models, knowns, strict=True)]
    )
    shares, per_mole, own_pressures = [], [], []
    for model, level, k in zip(models, levels, knowns, strict=True):
        extras.states.append(ca.SX.sym("pure", level.numel()))
        pure = k[pure_ref] * stretched(extras.states[-1], k[pure_shape])
        size = _size(pure, LINEAR_BELOW * k[c_ref])
        pressure = spreading(model, size, k)
        shares.append(level * pressure / size)
        per_mole.append(pressure * k[molar_mass] / translate(model.loading, {**k, c: size}))
        own_pressures.append(pure * pressure / size)
    sizes = [_size(each, least) for each in shares]
    pressure = extras.common(sum(sizes))
    weighted = extras.common(sum(size * each for size, each in zip(sizes, per_mole, strict=True)))
    extras.residuals += [(pressure - each) * LINEAR_BELOW / least for each in own_pressures]
    return [
        (k[molar_mass] * share * pressure / weighted, level)
        for k, share, level in zip(knowns, shares, levels, strict=True)
    ]


def _extended(
    rule: str,
    models: Sequence[DynamicModel],
    xs: Sequence[ca.SX],
    knowns: Sequence[Known],
    extras: Extras,
) -> Points:
    """q_i = q_max,i t_i / (1 + sum t_j), where t is the isotherm's own term."""
    alone, present = [], []
    for model, x, k in zip(models, xs, knowns, strict=True):
        assert model.isotherm is not None
        level = k[c_ref] * stretched(x, k[c_shape])
        size = _size(level, LINEAR_BELOW * k[c_ref])
        term = translate(model.in_si(OCCUPANCY[rule][model.isotherm]), {**k, c: size})
        alone.append((equilibrium.loading(model, level, k) * (1 + term), level))
        present.append(term * (level / size) ** 2)
    denominator = extras.common(1 + sum(present))
    return [(numerator / denominator, level) for numerator, level in alone]


def _all_powers(models: Sequence[DynamicModel]) -> bool:
    return all(model.power is not None for model in models)


def points(
    rule: str,
    models: Sequence[DynamicModel],
    xs: Sequence[ca.SX],
    knowns: Sequence[Known],
    extras: Extras,
) -> Points:
    """The solutes' loadings and concentrations where their states are `xs`."""
    if rule != IAST:
        return _extended(rule, models, xs, knowns, extras)
    return (_freundlich_iast if _all_powers(models) else _general_iast)(models, xs, knowns, extras)


def _reach(pressure: Callable[[float], float], wanted: float) -> float:
    """The logarithm of the multiple of c0 at which a solute alone has the pressure; at least 0."""
    high = next((each for each in (10.0, 40.0, _FARTHEST) if pressure(each) >= wanted), None)
    if high is None:
        raise InputError(
            "their capacities are too far apart for ideal adsorbed solution theory. Check the "
            "isotherms and the molar masses, or choose another rule of competition.",
            "solutes",
        )
    return (
        0.0
        if pressure(0.0) >= wanted
        else float(brentq(lambda each: np.log(pressure(each) / wanted), 0.0, high, xtol=1e-4))
    )


def _pure_scales(
    models: Sequence[DynamicModel], knowns: Sequence[Known], present: Sequence[int]
) -> list[dict[sp.Expr, float]]:
    """From the pure concentrations at the spreading pressure of all the solutes at their c0."""

    def pressure(index: int, excess: float, nodes: int = _QUADRATURE_NODES) -> float:
        known = knowns[index]
        return float(spreading(models[index], known[c_ref] * np.exp(excess), known, nodes))

    # Some solute is at least 1 / N of what is adsorbed, so the pressure cannot be higher.
    highest = max(pressure(index, np.log(len(present))) for index in present)
    found = []
    for index in range(len(models)):
        excess = _reach(partial(pressure, index), highest)
        reached = pressure(index, excess)
        if (
            not abs(pressure(index, excess, 4 * _QUADRATURE_NODES) / reached - 1)
            < _QUADRATURE_ERROR
        ):
            raise InputError(
                "an isotherm's spreading pressure cannot be integrated accurately over the range "
                "that competition needs. Check its constants, or use another form.",
                "solutes",
            )
        lowest = np.log(LINEAR_BELOW)
        steepness = pressure(index, lowest) / reached * np.exp(excess - lowest)
        found.append(
            {pure_ref: knowns[index][c_ref] * np.exp(excess), pure_shape: stretch_for(steepness)}
        )
    return found


def scales(
    rule: str, models: Sequence[DynamicModel], knowns: Sequence[Known], present: Sequence[int]
) -> list[dict[sp.Expr, float]]:
    """Each solute's values of `MIXTURE_SCALES`, given its own scales and its molar mass."""
    found = [
        {
            molar_mass: k[molar_mass],
            pure_ref: 1.0,
            pure_shape: 1.0,
            c_shape: equilibrium.stretch(model, k, k[c_ref]),
        }
        for model, k in zip(models, knowns, strict=True)
    ]
    if rule != IAST or _all_powers(models):
        return found
    return [
        each | pure for each, pure in zip(found, _pure_scales(models, knowns, present), strict=True)
    ]


def equations(rule: str) -> Equations:
    """For reading. Sums are over the solutes."""
    i, j, count, pressure, level = sp.symbols("i j N Pi c")
    q, concentration, z, mass = (sp.IndexedBase(name) for name in "qczM")

    def total(term: sp.Expr) -> sp.Expr:
        return sp.Sum(term, (j, 1, count))

    if rule == NONE:
        return Equations({})
    if rule != IAST:
        capacity, affinity, power = (sp.IndexedBase(name) for name in ("q_max", "K", "g"))
        terms = [
            (affinity[k] * concentration[k]) ** (power[k] if "sips" in rule else 1) for k in (i, j)
        ]
        return Equations({rule: equation(q[i], capacity[i] * terms[0] / (1 + total(terms[1])))})
    pure, alone = sp.IndexedBase("c_pure"), sp.Function("q_eq")
    return Equations(
        {
            "spreading pressure": equation(
                pressure, sp.Integral(alone(level) / (mass[i] * level), (level, 0, pure[i]))
            ),
            "Raoult's law": equation(concentration[i], z[i] * pure[i]),
            "mole fractions": equation(total(z[j]), 1),
            "loading": equation(q[i], mass[i] * z[i] / total(mass[j] * z[j] / alone(pure[j]))),
        }
    )

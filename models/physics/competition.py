"""The rules by which solutes share a carbon.

A rule is written for one solute; `total` sums a term over all the solutes in the water.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from sorbeq.models.physics.isotherms import (
    K_1,
    K_2,
    IsothermModel,
    K,
    dual_langmuir,
    g,
    langmuir,
    q_1,
    q_2,
    q_max,
    sips,
)
from sorbeq.models.symbolic import Equations, c, equation, log1p, q_eq

total = sp.Function("total")
occupancy = sp.Symbol("theta")  # the sites that a solute holds, over those that are free
molar_mass = sp.Symbol("M")
mole_fraction = sp.Symbol("z")  # among all that is adsorbed
c_pure = sp.Symbol("c_pure")  # at which the solute alone has the mixture's spreading pressure


@dataclass(frozen=True)
class CompetitionRule:
    """No competition: each solute keeps to its own isotherm. The rules derive from it."""

    name: str

    def equations(self) -> Equations:
        return Equations({})


@dataclass(frozen=True)
class SharedSites(CompetitionRule):
    """A rule that gives the loading outright, in the isotherm's own units."""

    loading: Any
    occupancies: Mapping[IsothermModel, Any] = field(hash=False)  # for the isotherms it extends

    def equations(self) -> Equations:
        terms = {
            f"for a {isotherm.name} isotherm": equation(occupancy, term)
            for isotherm, term in self.occupancies.items()
        }
        return _by_solute({self.name: equation(sp.Symbol("q"), self.loading), **terms})


@dataclass(frozen=True)
class AdsorbedSolution(CompetitionRule):
    """What is adsorbed is a solution, in which all solutes have one spreading pressure."""

    concentration: Any  # in proportion to the mole fraction
    loading: Any

    def equations(self) -> Equations:
        pressure = sp.Integral(q_eq(c) / (molar_mass * c), (c, 0, c_pure))
        return _by_solute(
            {
                "spreading pressure": equation(sp.Symbol("Pi"), pressure),
                "Raoult's law": equation(c, self.concentration),
                "mole fractions": equation(total(mole_fraction), 1),
                "loading": equation(sp.Symbol("q"), self.loading),
            }
        )


def _by_solute(equations: Mapping[str, sp.Eq]) -> Equations:
    """With the solute's index i on each of its symbols, and j in a sum."""

    def indexed(term: sp.Expr, index: sp.Symbol) -> sp.Expr:
        sums = {call: sp.Sum(indexed(call.args[0], j), (j, 1, count)) for call in term.atoms(total)}
        own = {symbol: sp.IndexedBase(symbol.name)[index] for symbol in term.free_symbols - shared}
        return term.xreplace(sums | own)

    i, j, count, pressure = sp.symbols("i j N Pi")
    shared = {pressure}
    return Equations(
        {
            label: equation(indexed(sides.lhs, i), indexed(sides.rhs, i))
            for label, sides in equations.items()
        }
    )


no_competition = CompetitionRule("none")

extended_langmuir = SharedSites(
    "extended_langmuir", q_max * occupancy / (1 + total(occupancy)), {langmuir: K * c}
)
extended_sips = SharedSites(
    "extended_sips", extended_langmuir.loading, {langmuir: K * c, sips: K**g * c**g}
)

# Ideal adsorbed solution theory.
iast = AdsorbedSolution(
    "iast",
    concentration=mole_fraction * c_pure,
    loading=molar_mass * mole_fraction / total(molar_mass * mole_fraction / q_eq(c_pure)),
)

RULES = {rule.name: rule for rule in (iast, extended_langmuir, extended_sips, no_competition)}

# The integral of q over ln c, where it has a closed form and the isotherm is no power.
SPREADING = {
    langmuir: q_max * log1p(K * c),
    sips: q_max / g * log1p(K**g * c**g),
    dual_langmuir: q_1 * log1p(K_1 * c) + q_2 * log1p(K_2 * c),
}

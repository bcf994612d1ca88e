"""The declaration of a particle model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from sorbeq.models.core import InputError, located
from sorbeq.models.symbolic.checks import check_dimension, check_vocabulary
from sorbeq.models.symbolic.equations import Equations, of_balance
from sorbeq.models.symbolic.symbols import (
    CONDITIONS,
    TERMS,
    Balance,
    Field,
    Parameter,
    c,
    c_eq,
    grad,
    parameters_in,
    q_eq,
)


@dataclass(frozen=True)
class ParticleModel:
    """How a spherical particle takes up solute. Its dimensions are checked when it is declared.

    Args:
        name: Its `model` in a study.
        balances: One for each field.
    """

    name: str
    balances: Sequence[Balance]

    def __post_init__(self) -> None:
        object.__setattr__(self, "balances", tuple(self.balances))
        with located(self.name):
            _check(self)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Its own parameters: those of the adsorbent and the experiment are not among them."""
        return tuple(each for each in parameters_in(*terms_of(self)) if each not in CONDITIONS)

    def equations(self) -> Equations:
        """The balances, with their boundary and initial conditions."""
        return Equations({k: v for each in self.balances for k, v in of_balance(each).items()})


def terms_of(model: ParticleModel) -> list[sp.Expr]:
    return [getattr(balance, term) for balance in model.balances for term in TERMS]


def _check(model: ParticleModel) -> None:
    fields = [balance.field for balance in model.balances]
    if not all(isinstance(field, Field) for field in fields):
        raise InputError("a balance does not begin with a Field. Declare its unknown as one.")
    if len({field.name for field in fields}) < len(fields):
        raise InputError("two balances are for one field. Give each field one balance.")
    if not any(balance.inflow.has(c) for balance in model.balances):
        raise InputError("nothing enters the particle. Give a balance an inflow that depends on c.")
    for balance in model.balances:
        if not balance.field.radial and balance.flux != 0:
            raise InputError(f"{balance.field} is not radial, so it has no flux. Use a source.")
        if balance.field.radial and balance.flux == 0 and balance.inflow != 0:
            raise InputError(f"{balance.field} has an inflow but no flux. Declare it radial=False.")
        for name, unit in TERMS.items():
            term = getattr(balance, name)
            with located(f"{balance.field}.{name}"):
                calls = [c_eq, q_eq, grad] if name == "flux" else [c_eq, q_eq]
                check_vocabulary(term, [c, *fields], calls)
                check_dimension(term, unit)
                for call in term.atoms(c_eq):
                    if not (call.args[0] in fields and call.args[0].quantity == "loading"):
                        raise InputError(
                            f"{call} is not of a loading field. Declare a field for its argument, "
                            "with a balance of zero storage that defines it."
                        )
    _check_conservation(model.balances)


def _check_conservation(balances: Sequence[Balance]) -> None:
    # A balance with no storage and no inflow may merely define its field.
    carriers = [each for each in balances if each.storage != 0 or each.inflow != 0]
    totals = (sp.Add(*(each.source for each in group)) for group in (balances, carriers))
    if not any(total == 0 or sp.simplify(total) == 0 for total in totals):
        raise InputError(
            "the sources do not cancel, so solute would be made or lost. Give the opposite source "
            "to another balance, or declare a loss as decay."
        )

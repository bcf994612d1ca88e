"""The kinds of quantity in a study: each is given with its unit, and read in SI."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import BeforeValidator, Field

from sorbeq.models.core import Domain, InputError, Keys, QuantityLike, require, units

# A value with its unit or without one, a correlation's name, or the keys of a law.
ParameterLike = QuantityLike | float | Keys
Names = list[str] | tuple[str, ...]  # not a Sequence, which one bare name would pass for
Ranges = Mapping[str, Sequence[QuantityLike | float]]  # a lowest and a highest value, by key


def _quantity(unit: str, domain: Domain = "positive") -> BeforeValidator:
    return BeforeValidator(lambda value: require(units.to_si(value, unit), domain))


def _open_fraction(value: object) -> float:
    if not 0 < (fraction := units.number(value)) < 1:
        raise InputError(
            f"{fraction:g} is out of range. It must lie between 0 and 1, ends excluded."
        )
    return fraction


Length = Annotated[float, _quantity("m")]
Mass = Annotated[float, _quantity("kg")]
Volume = Annotated[float, _quantity("m3")]
Time = Annotated[float, _quantity("s")]
Density = Annotated[float, _quantity("kg/m3")]
Flow = Annotated[float, _quantity("m3/s")]
Velocity = Annotated[float, _quantity("m/s")]
Temperature = Annotated[float, _quantity("K")]
MolarMass = Annotated[float, _quantity("kg/mol")]
Fraction = Annotated[float, BeforeValidator(_open_fraction)]
StoppableFlow = Annotated[float, _quantity("m3/s", "non-negative")]
StoppableVelocity = Annotated[float, _quantity("m/s", "non-negative")]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Pressure = Annotated[float, _quantity("Pa")]


def _averaging(value: object) -> bool | float:
    return value if isinstance(value, bool) else require(units.to_si(value, "s"), "positive")


# No mean, the mean since the start, or the window of a running mean.
Averaging = Annotated[bool | float, BeforeValidator(_averaging)]


def read_limit(limit: object, c0: float, molar_mass: float | None) -> float:
    """A limit in kg/m3, from a concentration or a fraction of `c0`."""
    if not isinstance(limit, numbers.Real):
        return require(units.to_si(limit, units.CONCENTRATION, molar_mass), "positive")
    if not 0 < units.number(limit) < 1:
        raise InputError(
            f"{limit} is not a fraction of the feed. Give one between 0 and 1, "
            'or a concentration with its unit, such as "4 ng/L".'
        )
    return float(limit) * c0

"""How a study gives the fouling of a water, and a solute's response to it."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from sorbeq.models.core import InputError, Record, located, named, units, unknown_key
from sorbeq.models.physics import CLASSES, CLEAN_WATER, OF_SOLUTE, OF_WATER, WATERS


class Fouling(Record):
    """A named water, or coefficients; a coefficient beside a name replaces that water's."""

    water: str | None = None
    a1: Any = None
    a2: Any = None
    a3: Any = None
    a4: Any = None
    diffusion: Literal["epa", "unchanged"] = "epa"

    @field_validator("water")
    @classmethod
    def _known(cls, water: str) -> str:
        return named(water, WATERS)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.coefficients()
        return self

    def coefficients(self) -> dict[str, float]:
        """Any that are missing must be fitted."""
        values = {}
        for place, coefficient in enumerate(OF_WATER):
            key = coefficient.name.removeprefix("fouling_")
            if (given := getattr(self, key)) is not None:
                with located(key):
                    values[coefficient.name] = units.to_si(given, coefficient.unit)
                    if coefficient.unit and values[coefficient.name] > 0:
                        raise InputError("fouling would add capacity. Give zero or less.")
            elif self.water:
                values[coefficient.name] = WATERS[self.water][place] / (
                    60 if coefficient.unit else 1
                )
        return values


def of_water(given: object) -> Fouling | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        return Fouling(**given)
    water = named(given, [*WATERS, CLEAN_WATER])
    return None if water == CLEAN_WATER else Fouling(water=water)


def of_solute(given: object) -> dict[str, float]:
    """From the name of a class, or a table of b1 and b2."""
    if not isinstance(given, Mapping):
        return dict(
            zip(
                (coefficient.name for coefficient in OF_SOLUTE),
                CLASSES[named(given, CLASSES)],
                strict=True,
            )
        )
    values = {}
    for key, value in given.items():
        if key not in ("b1", "b2"):
            raise unknown_key(key, ["b1", "b2"])
        with located(key):
            values[f"fouling_{key}"] = units.number(value)
    return values

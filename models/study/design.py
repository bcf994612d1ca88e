"""The options for designing a bed, and for the small column that stands for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sorbeq.models.core import InputError, Keys, QuantityLike, Record, keywords
from sorbeq.models.study.costs import Costs, Prices
from sorbeq.models.study.quantities import (
    Averaging,
    Fraction,
    Length,
    Pressure,
    Ranges,
    Time,
    Velocity,
)

_LIMIT = 'a concentration, such as "5 mg/L", or a fraction of the feed'
_OF_BEDS = ("averaged", "train", "service_time", "pressure_drop", "costs")


class Arrangement(Record):
    """How a design's equal beds work together."""

    type: Literal["series", "lead_lag", "parallel"] = Field(
        default="series", description="series, lead_lag or parallel"
    )
    beds: int = Field(default=2, ge=1, le=50, strict=True)
    monitor: Literal["outlet", "lead"] = "outlet"

    @property
    def rotates(self) -> bool:
        """Whether the beds are replaced one at a time, again and again."""
        return self.type != "series"

    @property
    def label(self) -> str:
        if self.beds == 1:
            return "one bed, changed repeatedly" if self.rotates else "one bed"
        return f"{self.beds} {self.type}{', at the lead' if self.monitor == 'lead' else ''}"

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.beds > 1 and "type" not in self.model_fields_set:
            raise InputError("it is missing. Give series, lead_lag or parallel.", "type")
        if self.monitor == "lead" and self.type != "lead_lag":
            raise InputError(f"a {self.type} train has no lead bed. Remove it.", "monitor")
        return self


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


class Design(Record):
    """What `sorbeq.design` is to optimise: the best beds for a column's flow and feed, or a dose.

    A bed is replaced when the effluent first reaches the limit.

    Parameters
    ----------
    experiment : str, optional
        The name of the column to start from; for a dose, that of a batch, whose duration is the
        contact time. It may be left out if the study has only one.
    limit : str, pint.Quantity, float or dict
        The most that the effluent may hold: a concentration such as "5 mg/L", or a fraction of the
        feed. With several solutes it holds for each. Or give a dict whose keys are solutes, sums
        such as "PFOA + PFOS", or "sum" for all of them. Or name a law: "us_pfas_2024" or
        "eu_pfas_2020".
    averaged : bool, str or pint.Quantity, default False
        True puts the limit on the mean effluent since the start, and a time such as "1 a" on the
        running mean over that time (read back in s).
    minimize : {"length", "carbon_usage", "cost", "dose"}
        The depth of a bed, the carbon used per volume of water treated, the annual cost, or the
        dose of powdered carbon.
    vary : dict
        A lowest and a highest value, with units, for any of "length", "diameter", "velocity",
        "ebct", "radius" and "particle_diameter". The flow and the packing stay as in the column.
        For a dose, the one key is "dose".
    train : dict or list of dict, optional
        Equal beds in place of one: their `type` ("lead_lag", "parallel" or "series"), the number of
        `beds` (2 by default), and `monitor="lead"` if the lead bed's outlet triggers a changeout.
        Sizes are those of one bed. A list compares arrangements; `{"beds": 1}` is a single bed.
    service_time : str or pint.Quantity, optional
        The least time that the bed must last, such as "180 d" (read back in s). For a train,
        it is the time between changeouts. It is needed to minimise the length.
    pressure_drop : str or pint.Quantity, optional
        The most that is allowed over the beds, by Ergun's equation, such as "0.5 bar" (Pa).
    probability : float, optional
        The probability, between 0 and 1, with which the limit is to be met, given the uncertainty
        of a fit's parameters.
    costs : Costs, dict or "epa_wbs", optional
        The prices, or the US EPA's cost curves. Prices that are not given keep their defaults.

    Examples
    --------
    >>> import sorbeq
    >>> design = sorbeq.Design(
    ...     limit="5 mg/L", minimize="length", service_time="1 d", vary={"length": ["0.1 m", "3 m"]}
    ... )
    >>> design.service_time
    86400.0
    """

    experiment: str | None = None
    limit: Any = Field(description=_LIMIT)
    averaged: Averaging = False
    minimize: Literal["length", "carbon_usage", "cost", "dose"] = Field(
        description="length, carbon_usage, cost or dose"
    )
    vary: dict[str, tuple[Any, Any]] = Field(
        min_length=1, description='such as { length = ["0.1 m", "3 m"] }'
    )
    train: Annotated[tuple[Arrangement, ...], BeforeValidator(_as_list)] = ()
    service_time: Time | None = None
    pressure_drop: Pressure | None = None
    probability: Fraction | None = None
    costs: Prices = Field(default_factory=Costs)

    @keywords
    def __init__(
        self,
        *,
        experiment: str | None = None,
        limit: QuantityLike | float | Mapping[str, QuantityLike | float],
        averaged: bool | QuantityLike = False,
        minimize: Literal["length", "carbon_usage", "cost", "dose"],
        vary: Ranges,
        train: Keys | Sequence[Keys] | None = (),
        service_time: QuantityLike | None = None,
        pressure_drop: QuantityLike | None = None,
        probability: float | None = None,
        costs: Costs | Keys | Literal["epa_wbs"] = {},  # noqa: B006
    ) -> None: ...

    @model_validator(mode="after")
    def _has_a_purpose(self) -> Self:
        for key in _OF_BEDS if self.minimize == "dose" else ():
            if getattr(self, key) != Design.model_fields[key].get_default(
                call_default_factory=True
            ):
                raise InputError(
                    "this is for beds. A dose is judged at the end of its batch's duration. "
                    "Remove it.",
                    key,
                )
        if self.minimize == "length" and self.service_time is None:
            raise InputError(
                "without one, the shortest bed is no bed. Give the least that will do.",
                "service_time",
            )
        return self


class Rssct(Record):
    """The rapid small-scale column test (RSSCT) that `sorbeq.rssct` is to size.

    A small column of crushed carbon repeats a full-scale bed's breakthrough curve in a fraction of
    the time.

    Parameters
    ----------
    experiment : str, optional
        The name of the full-scale column. It may be left out if the study has only one column.
    particle_diameter : str or pint.Quantity
        Diameter of the crushed carbon, such as "0.11 mm" (read back in m).
    diameter : str or pint.Quantity
        Diameter of the small column, such as "7 mm" (m).
    diffusivity : {"constant", "proportional"}
        Whether the diffusivity inside a particle is the same at every size, or proportional to the
        size. The contact time shrinks with the square of the ratio of sizes in the first case, and
        with that ratio in the second.
    velocity : str or pint.Quantity, optional
        The small column's superficial velocity (m/s). By default, that which keeps the full-scale
        Reynolds number; a lower one gives a shorter bed.

    Examples
    --------
    >>> import sorbeq
    >>> test = sorbeq.Rssct(particle_diameter="0.11 mm", diameter="7 mm", diffusivity="constant")
    >>> test.diameter
    0.007
    """

    experiment: str | None = None
    particle_diameter: Length = Field(description='that of the crushed carbon, such as "0.11 mm"')
    diameter: Length = Field(description='that of the small column, such as "7 mm"')
    diffusivity: Literal["constant", "proportional"] = Field(description="constant or proportional")
    velocity: Velocity | None = None

    @keywords
    def __init__(
        self,
        *,
        experiment: str | None = None,
        particle_diameter: QuantityLike,
        diameter: QuantityLike,
        diffusivity: Literal["constant", "proportional"],
        velocity: QuantityLike | None = None,
    ) -> None: ...

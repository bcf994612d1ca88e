"""The options for designing a bed, and for the small column that stands for it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sorbeq.models.core import InputError, Keys, QuantityLike, Record, keywords
from sorbeq.models.study.costs import Costs, Prices
from sorbeq.models.study.quantities import Fraction, Length, Pressure, Ranges, Time, Velocity

_LIMIT = 'a concentration, such as "5 mg/L", or a fraction of the feed'


class Design(Record):
    """What `sorbeq.design` is to optimise: the best bed for a column's flow and feed.

    The bed is replaced when its effluent first reaches the limit.

    Parameters
    ----------
    experiment : str, optional
        The name of the column to start from. It may be left out if the study has only one column.
    limit : str, pint.Quantity, float or dict
        The most that the effluent may hold: a concentration such as "5 mg/L", or a fraction of the
        feed. With several solutes it holds for each. Or give a dict whose keys are solutes, sums
        such as "PFOA + PFOS", or "sum" for all of them.
    averaged : bool, default False
        Whether the limit is on the mean effluent over the service time.
    minimize : {"length", "carbon_usage", "cost"}
        The depth of the bed, the carbon used per volume of water treated, or the annual cost.
    vary : dict
        A lowest and a highest value, with units, for any of "length", "diameter", "velocity",
        "ebct", "radius" and "particle_diameter". The flow and the packing stay as in the column.
    service_time : str or pint.Quantity, optional
        The least time that the bed must last, such as "180 d" (read back in s). It is needed to
        minimise the length.
    pressure_drop : str or pint.Quantity, optional
        The most that is allowed over the bed, by Ergun's equation, such as "0.5 bar" (Pa).
    probability : float, optional
        The probability, between 0 and 1, with which the limit is to be met, given the uncertainty
        of a fit's parameters.
    costs : Costs or dict, optional
        The prices. Those that are not given keep their illustrative defaults.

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
    averaged: bool = Field(default=False, strict=True)
    minimize: Literal["length", "carbon_usage", "cost"] = Field(
        description="length, carbon_usage or cost"
    )
    vary: dict[str, tuple[Any, Any]] = Field(
        min_length=1, description='such as { length = ["0.1 m", "3 m"] }'
    )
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
        averaged: bool = False,
        minimize: Literal["length", "carbon_usage", "cost"],
        vary: Ranges,
        service_time: QuantityLike | None = None,
        pressure_drop: QuantityLike | None = None,
        probability: float | None = None,
        costs: Costs | Keys | Literal["epa_wbs"] = {},  # noqa: B006
    ) -> None: ...

    @model_validator(mode="after")
    def _has_a_purpose(self) -> Self:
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

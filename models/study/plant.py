"""The options for designing a bed, sweeping it, and joining contactors in a train."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sorbeq.models.core import InputError, Keys, QuantityLike, Record, keywords
from sorbeq.models.study.quantities import Fraction, Length, Names, Pressure, Ranges, Time, Velocity

_LIMIT = 'a concentration, such as "5 mg/L", or a fraction of the feed'


class Costs(Record):
    """The prices from which a `Design` works out a bed's annual cost.

    That cost is a year's carbon and changeouts, an annuity on the vessel, and the energy to pump
    through the bed. Use any one currency. The defaults are illustrative, not estimates for any
    plant.

    Parameters
    ----------
    carbon : float, default 4.0
        The price of 1 kg of carbon, with its disposal.
    changeout : float, default 1000.0
        The cost of replacing the bed once, beyond that of its carbon.
    vessel : float, default 30_000.0
        The installed cost of a vessel for a bed of 1 m3.
    vessel_exponent : float, default 0.7
        The installed cost grows with the bed's volume to this power, which is at most 2.
    annuity : float, default 0.1
        The share of the installed cost that is paid each year, from 0 to 1.
    electricity : float, default 0.12
        The price of 1 kWh.
    pump_efficiency : float, default 0.7
        The efficiency of pump and motor together, above 0 and at most 1.

    Examples
    --------
    >>> import sorbeq
    >>> costs = sorbeq.Costs(carbon=3.2, electricity=0.2)
    >>> costs.carbon, costs.changeout
    (3.2, 1000.0)
    """

    carbon: float = Field(default=4.0, ge=0, lt=1e15, strict=True)
    changeout: float = Field(default=1000.0, ge=0, lt=1e15, strict=True)
    vessel: float = Field(default=30_000.0, ge=0, lt=1e15, strict=True)
    vessel_exponent: float = Field(default=0.7, gt=0, le=2, strict=True)
    annuity: float = Field(default=0.1, ge=0, le=1, strict=True)
    electricity: float = Field(default=0.12, ge=0, lt=1e15, strict=True)
    pump_efficiency: float = Field(default=0.7, gt=0, le=1, strict=True)

    @keywords
    def __init__(
        self,
        *,
        carbon: float = 4.0,
        changeout: float = 1000.0,
        vessel: float = 30_000.0,
        vessel_exponent: float = 0.7,
        annuity: float = 0.1,
        electricity: float = 0.12,
        pump_efficiency: float = 0.7,
    ) -> None: ...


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
    costs: Costs = Field(default_factory=Costs)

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
        costs: Costs | Keys = {},  # noqa: B006
    ) -> None: ...

    @model_validator(mode="after")
    def _has_a_purpose(self) -> Self:
        if self.minimize == "length" and self.service_time is None:
            raise InputError(
                "without one, the shortest bed is no bed. Give the least that will do.",
                "service_time",
            )
        return self


class Sweep(Record):
    """What `sorbeq.sweep` is to vary: it runs a column at every combination of some values.

    Parameters
    ----------
    experiment : str, optional
        The name of the column. It may be left out if the study has only one column.
    vary : dict
        A list of values for any of the column's keys or parameters, or for the particles' "radius",
        each written as in the column. "ebct" is set by changing the length, at the column's
        velocity. There may be up to 10,000 combinations.

    Examples
    --------
    >>> import sorbeq
    >>> sorbeq.Sweep(vary={"ebct": ["5 min", "10 min"]}).vary
    {'ebct': ('5 min', '10 min')}
    """

    experiment: str | None = None
    vary: dict[str, tuple[Any, ...]] = Field(
        min_length=1, description='such as { ebct = ["5 min", "10 min"] }'
    )

    @keywords
    def __init__(
        self, *, experiment: str | None = None, vary: Mapping[str, Iterable[Any]]
    ) -> None: ...


class Train(Record):
    """How `sorbeq.train` is to run contactors that work together.

    Parameters
    ----------
    type : {"series", "lead_lag", "parallel", "stirred"}
        In a "series", each column treats the effluent of the one before. In "lead_lag", like beds
        are in series; at the limit the first is taken out, the others move up, and a clean one goes
        last. In "parallel", like beds of staggered ages are blended, and the oldest is replaced at
        the limit. "stirred" is a flow-through tank dosed with powdered carbon.
    experiments : list of str
        The names of a series' columns, in order. Otherwise one name: the column that every bed is
        like, or the batch whose dose, initial concentration and parameters the stirred tank has.
    beds : int, default 2
        The number of beds, from 1 to 50. Only for "lead_lag" and "parallel".
    limit : str, pint.Quantity or float, optional
        The level in the train's effluent at which a bed is replaced: a concentration, or a fraction
        of the feed. Needed for "lead_lag" and "parallel", and only for them.
    residence_time : str or pint.Quantity, optional
        The mean time that the carbon stays in the tank (read back in s). Needed for "stirred", and
        only for it.

    Examples
    --------
    >>> import sorbeq
    >>> sorbeq.Train(type="lead_lag", experiments=["bed"], limit="5 mg/L").beds
    2
    """

    type: Literal["series", "lead_lag", "parallel", "stirred"] = Field(
        description="series, lead_lag, parallel or stirred"
    )
    experiments: tuple[str, ...] = Field(min_length=1, description="a list of experiments' names")
    beds: int = Field(default=2, ge=1, le=50, strict=True)
    limit: Any = None
    residence_time: Time | None = None

    @keywords
    def __init__(
        self,
        *,
        type: Literal["series", "lead_lag", "parallel", "stirred"],
        experiments: Names,
        beds: int = 2,
        limit: QuantityLike | float | None = None,
        residence_time: QuantityLike | None = None,
    ) -> None: ...

    @model_validator(mode="after")
    def _has_what_its_type_needs(self) -> Self:
        needs = {
            "limit": self.type in ("lead_lag", "parallel"),
            "residence_time": self.type == "stirred",
        }
        for key, needed in needs.items():
            if needed == (getattr(self, key) is None):
                raise InputError(
                    f"a {self.type} train {'needs it. Add' if needed else 'has none. Remove'} it.",
                    key,
                )
        if "beds" in self.model_fields_set and not needs["limit"]:
            raise InputError(f"a {self.type} train has none. Remove it.", "beds")
        if self.type != "series" and len(self.experiments) > 1:
            raise InputError(f"a {self.type} train is of one experiment. Name one.", "experiments")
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

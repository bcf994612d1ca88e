"""The options for designing a bed, sweeping it, and joining contactors in a train."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sorbeq.models.core import InputError, Record
from sorbeq.models.study.quantities import Fraction, Length, Pressure, Time, Velocity

_LIMIT = 'a concentration, such as "5 mg/L", or a fraction of the feed'


class Costs(Record):
    """Prices, in any one currency. The defaults are illustrative, not estimates for any plant.

    Args:
        carbon: Per kg, with its disposal.
        changeout: For each replacement of the bed.
        vessel: The installed cost for a bed of 1 m3.
        vessel_exponent: Of the bed's volume, in that cost.
        annuity: The share of the installed cost that is paid each year.
        electricity: Per kWh.
        pump_efficiency: Of pump and motor together.
    """

    carbon: float = Field(default=4.0, ge=0, lt=1e15, strict=True)
    changeout: float = Field(default=1000.0, ge=0, lt=1e15, strict=True)
    vessel: float = Field(default=30_000.0, ge=0, lt=1e15, strict=True)
    vessel_exponent: float = Field(default=0.7, gt=0, le=2, strict=True)
    annuity: float = Field(default=0.1, ge=0, le=1, strict=True)
    electricity: float = Field(default=0.12, ge=0, lt=1e15, strict=True)
    pump_efficiency: float = Field(default=0.7, gt=0, le=1, strict=True)


class Design(Record):
    """The best bed for a column experiment's flow and feed.

    Args:
        experiment: The column to start from; with only one, it may be left out.
        limit: Of the effluent: a concentration, or a fraction of the feed. With several solutes it
            holds for each; or it is a mapping by solute, by "A + B", or by "sum" for all.
        averaged: Whether the limit is on the mean over the service time.
        minimize: The length, the carbon used per volume of water, or the annual cost.
        vary: A lowest and a highest value for any of length, diameter, velocity, ebct, radius and
            particle_diameter.
        service_time: At least.
        pressure_drop: At most.
        probability: With which the limit is to be met, under a fit's covariance.
        costs: The prices.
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

    @model_validator(mode="after")
    def _has_a_purpose(self) -> Self:
        if self.minimize == "length" and self.service_time is None:
            raise InputError(
                "without one, the shortest bed is no bed. Give the least that will do.",
                "service_time",
            )
        return self


class Sweep(Record):
    """A column at every combination of some values.

    Args:
        experiment: The column; with only one, it may be left out.
        vary: A list of values for any of its keys or parameters. `ebct` is set by the length.
    """

    experiment: str | None = None
    vary: dict[str, tuple[Any, ...]] = Field(
        min_length=1, description='such as { ebct = ["5 min", "10 min"] }'
    )


class Train(Record):
    """Contactors that work together.

    Args:
        type: Beds in "series"; beds alike in "lead_lag" or staggered in "parallel"; or a "stirred"
            tank that is dosed with powdered carbon.
        experiments: The columns of a series, in order; otherwise the one column, or the batch whose
            dose, initial concentration and parameters the stirred tank has.
        beds: How many are in lead-lag or in parallel.
        limit: On the train's effluent, at which a bed is replaced.
        residence_time: Of the carbon in a stirred tank.
    """

    type: Literal["series", "lead_lag", "parallel", "stirred"] = Field(
        description="series, lead_lag, parallel or stirred"
    )
    experiments: tuple[str, ...] = Field(min_length=1, description="a list of experiments' names")
    beds: int = Field(default=2, ge=1, le=50, strict=True)
    limit: Any = None
    residence_time: Time | None = None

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
    """A rapid small-scale column test of a full-scale bed.

    Args:
        experiment: The full-scale column; with only one, it may be left out.
        particle_diameter: Of the crushed carbon.
        diameter: Of the small column.
        diffusivity: Whether it is "constant", or "proportional" to the particle's size.
        velocity: Superficial, in place of the one that keeps the Reynolds number.
    """

    experiment: str | None = None
    particle_diameter: Length = Field(description='that of the crushed carbon, such as "0.11 mm"')
    diameter: Length = Field(description='that of the small column, such as "7 mm"')
    diffusivity: Literal["constant", "proportional"] = Field(description="constant or proportional")
    velocity: Velocity | None = None

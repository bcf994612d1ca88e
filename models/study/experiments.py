"""The experiments of a study."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, ConfigDict, Field, InstanceOf, model_validator

from sorbeq.models.core import InputError, Record, one_of, quoted
from sorbeq.models.physics import L, eps, rho_b, u
from sorbeq.models.study.fouling import Fouling, of_water
from sorbeq.models.study.options import Competition, Grid
from sorbeq.models.study.quantities import (
    Density,
    Flow,
    Fraction,
    Length,
    Mass,
    Share,
    StoppableFlow,
    StoppableVelocity,
    Temperature,
    Time,
    Velocity,
    Volume,
)
from sorbeq.models.tables import as_table, date_parts, date_seconds, needs_order, tidy


def _tables(value: object) -> object:
    """One table, or one for each solute."""
    if value is None:
        return None
    if isinstance(value, Mapping):
        return {name: _tables(each) for name, each in value.items()}
    return value.copy() if isinstance(value, pd.DataFrame) else as_table(value)


def _date(value: object) -> float:
    found = date_parts(tidy(value))
    if found is None or needs_order(found):
        raise InputError(f'{quoted(value)} is not a clear date. Write it as in "2024-03-31 14:30".')
    return date_seconds(found, None)


class Experiment(Record):
    model_config = ConfigDict(extra="allow")

    data: Annotated[Any, BeforeValidator(_tables)] = Field(default=None, repr=False)
    std_dev: Any = None
    detection_limit: Any = None
    temperature: Temperature | None = None
    particle_diameter: Length | None = None
    fouling: Annotated[InstanceOf[Fouling] | None, BeforeValidator(of_water)] = None
    grid: Grid | None = None


class TimedExperiment(Experiment):
    start: Annotated[float, BeforeValidator(_date)] | None = None
    competition: Competition | None = None
    duration: Time | None = None
    fit_until: Time | None = None
    sample_times: tuple[Time, ...] = ()


class Refill(Record):
    """A step of a batch: liquid is drawn off, and the vessel is filled up again."""

    at: Time = Field(description='when it happens, such as "24 h"')
    concentration: Any = Field(description='that of the fresh liquid, such as "0 mg/L"')
    replaced: Share = 1.0
    volume: Volume | None = None


class FlowChange(Record):
    """A step of a column."""

    at: Time = Field(description='when it happens, such as "24 h"')
    flow: StoppableFlow | None = None
    velocity: StoppableVelocity | None = None
    ebct: Time | None = None

    @model_validator(mode="after")
    def _specified_once(self) -> Self:
        one_of(self, "flow", "velocity", "ebct")
        return self


class Batch(TimedExperiment):
    """A stirred vessel. Further keywords give `preload` or override the solute's parameters.

    Args:
        volume: Of the liquid, without the water in the pores.
        mass: Of the carbon.
        initial: The concentration at the start; with several solutes, a mapping by solute.
        steps: Mappings with `at`, the fresh liquid's `concentration`, and optionally the share
            `replaced` and the new `volume`.
        data: Measurements: a DataFrame with units in its headers, such as "time (h)", or a `Table`.
        start: The date and time from which dated rows count.
        std_dev: Of a measurement, where it is known.
        detection_limit: What "ND" in the data is below.
        fit_until: Later measurements are shown but not fitted.
        sample_times: When a planned experiment is to be sampled.
        duration: How long to run; by default, to the last measurement.
        temperature: Of the water.
        particle_diameter: In place of the adsorbent's, for a crushed or sieved carbon.
        fouling: The name of a water, or a mapping of its coefficients.
        competition: A rule in place of the study's.
        grid: A `Grid` in place of the study's.
    """

    type: Literal["batch"] = "batch"
    volume: Volume = Field(description='that of the liquid, such as "2.5 L"')
    mass: Mass = Field(description='that of the carbon, such as "0.75 g"')
    initial: Any = Field(description='the concentration at the start, such as "100 mg/L"')
    steps: tuple[Refill, ...] = ()


class Bottles(Experiment):
    """Bottle points: vessels that are each measured once. Further keywords are as for a `Batch`.

    Args:
        volume: Of the liquid in each bottle, unless the data have a column for it.
        mass: Of the carbon, one or a list, unless the data have a column for it or for the dose.
        initial: The concentration at the start, one or a list, unless the data have a column.
        contact_time: For a pseudo-isotherm; without it, the bottles are at equilibrium.
        data: A row for each bottle, with its final concentration.
    """

    type: Literal["bottles"] = "bottles"
    volume: Volume | None = None
    mass: Annotated[
        tuple[Mass, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])
    ] = ()
    initial: Any = None
    contact_time: Time | None = None


class Column(TimedExperiment):
    """A packed bed. Further keywords give `D_z` or `preload`, or override a solute's parameters.

    Args:
        length: Of the bed.
        diameter: Of the bed.
        mass: Of the carbon; or `bed_density`; or `voidage`.
        flow: By volume; or the superficial `velocity`; or the empty-bed contact time `ebct`.
        feed: A concentration, or a DataFrame that is linear between its rows; with several
            solutes, a mapping by solute.
        steps: Mappings with `at` and a new `flow`, `velocity` or `ebct`. A zero stops the flow.
        limits: Where service times are reported: concentrations, or fractions of the highest feed.
        data: Measurements at the outlet. The remaining arguments are as for a `Batch`.
    """

    type: Literal["column"] = "column"
    length: Length = Field(description='that of the bed, such as "60 cm"')
    diameter: Length = Field(description='that of the bed, such as "5 cm"')
    mass: Mass | None = None
    bed_density: Density | None = None
    voidage: Fraction | None = None
    flow: Flow | None = None
    velocity: Velocity | None = None
    ebct: Time | None = None
    feed: Any = Field(description='a concentration, such as "100 mg/L", or a table of them')
    steps: tuple[FlowChange, ...] = ()
    limits: tuple[Any, ...] | dict[str, tuple[Any, ...]] = (0.05, 0.5, 0.95)

    @model_validator(mode="after")
    def _specified_once(self) -> Self:
        one_of(self, "mass", "bed_density", "voidage", required=False)
        one_of(self, "flow", "velocity", "ebct")
        return self


def section_area(column: Column) -> float:
    return math.pi * column.diameter**2 / 4


def velocity_of(column: Column, step: FlowChange | None = None) -> float:
    """Superficial, m/s: at the start, or after a step."""
    given = step or column
    if given.ebct:
        return column.length / given.ebct
    return given.velocity or (given.flow or 0.0) / section_area(column)


def geometry_of(column: Column, particle_density: float | None) -> dict[str, float]:
    """What follows from the keys given; a closed form may not need the packing."""
    values = {L.name: column.length, u.name: velocity_of(column)}
    packed = column.bed_density or (column.mass or 0.0) / (section_area(column) * column.length)
    if column.voidage:
        values[eps.name], packed = column.voidage, (1 - column.voidage) * (particle_density or 0.0)
    elif packed and particle_density:
        values[eps.name] = voidage = 1 - packed / particle_density
        if not 0 < voidage < 1:
            raise InputError(
                f"this gives a voidage of {voidage:.3g}, outside (0, 1): the bed holds "
                f"{packed:.4g} kg/m3 and a particle {particle_density:.4g} kg/m3. Check the "
                "bed's size and the adsorbent's density, which is that of a particle.",
                "mass" if column.mass else "bed_density",
            )
    return values | ({rho_b.name: packed} if packed else {})

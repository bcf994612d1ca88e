"""All the tables of a batch or a column, on one clock: seconds from its start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from sorbeq.models.assembly.flow import stepped, tabulated, time_to_pass
from sorbeq.models.core import Array, InputError, located
from sorbeq.models.numerics.dae import Signal, constant
from sorbeq.models.study import Batch, Column, Throughput, section_area
from sorbeq.models.tables import Series, in_table


@dataclass(frozen=True)
class Timeline:
    """Its tables are by solute."""

    data: dict[str, Series]
    feeds: dict[str, Series]
    duration: float
    flows: Series | None
    velocity: Signal  # through a bed


def _depths(experiment: Batch | Column, amounts: Array, kind: str) -> Array:
    """Of so many bed volumes, or m3."""
    if not isinstance(experiment, Column):
        raise InputError(
            "a batch is not counted in volumes of water. Give a time, as in 'time (h)' or \"2 h\"."
        )
    return amounts * (experiment.length if kind == "bed_volumes" else 1 / section_area(experiment))


def _until(rows: Series, experiment: Batch | Column, velocity: Signal) -> Series:
    """With the rows after `fit_until` among the excluded."""
    until, reached = experiment.fit_until or np.inf, rows.times
    if isinstance(until, Throughput):
        until = float(_depths(experiment, np.array(until.amount), until.kind))
        reached = velocity.integral(rows.times)
    return replace(rows, excluded=rows.excluded | (reached > until * (1 + 1e-9)))


def _at_the_bed(rows: Series, column: Column, velocity: Signal) -> Series:
    """Each sample at the time when it would have left a bed with no tubing."""
    if column.dead_volume is None:
        return rows
    depths = velocity.integral(rows.times) - column.dead_volume / section_area(column)
    rows = rows.without(depths < 0, "a time before the dead_volume has passed")
    return replace(
        rows, columns=rows.columns | {"time": time_to_pass(velocity, depths[depths >= 0])}
    )


def _in_seconds(
    rows: Series, experiment: Batch | Column, velocity: Signal, origin: float, stated: bool
) -> Series:
    times, warnings = rows.times, rows.warnings
    with in_table(rows.table):
        if rows.clock == "date":
            if (times := times - origin)[0] < 0:
                raise InputError(
                    f"row {rows.rows[0]} is dated before the experiment's start. Correct "
                    "one of the two."
                )
            if not stated:
                first = datetime.fromtimestamp(origin, UTC)
                warnings += (
                    f"time is counted from the first date, {first:%Y-%m-%d %H:%M}. If the run "
                    "began earlier, set the experiment's start.",
                )
        elif rows.clock != "time":
            times = time_to_pass(velocity, _depths(experiment, times, rows.clock))
    return replace(rows, columns=rows.columns | {"time": times}, clock="time", warnings=warnings)


def _duration(experiment: Batch | Column, data: Sequence[Series]) -> float:
    last = max([*(float(rows.times[-1]) for rows in data), *experiment.sample_times], default=0.0)
    if data and experiment.sample_times:
        raise InputError("the data have their own times. Remove it.", "sample_times")
    duration = experiment.duration or last
    if duration == 0:
        raise InputError(
            'the run has no length. Give a duration, such as "24 h", or data.', "duration"
        )
    if duration < last * (1 - 1e-9):
        raise InputError(
            f"the samples go on to {last:g} s. Lengthen or remove the duration.", "duration"
        )
    times = [*(step.at for step in experiment.steps), duration]
    if not all(earlier < later for earlier, later in pairwise(times)):
        raise InputError(
            "they are out of order, or not all before the run's end. Check each `at`.", "steps"
        )
    return max(duration, last)


def timeline(
    experiment: Batch | Column,
    data: Mapping[str, Series],
    feeds: Mapping[str, Series],
    flows: Series | None = None,
) -> Timeline:
    tables = [*data.values(), *feeds.values(), *filter(None, [flows])]
    # A date as one table's time_zero is the start for the others too.
    zeros = [
        rows.first_date for rows in tables if rows.clock != "date" and rows.first_date < np.inf
    ]
    stated = zeros if experiment.start is None else [experiment.start]
    origin = min(stated or [rows.first_date for rows in tables], default=0.0)
    velocity = constant(0.0)
    if isinstance(experiment, Column):
        with located("flow"):
            flows = flows and _in_seconds(flows, experiment, velocity, origin, bool(stated))
        velocity = tabulated(experiment, flows) if flows else stepped(experiment)
    measured = {}
    for name, rows in data.items():
        with located("data"):
            rows = _in_seconds(rows, experiment, velocity, origin, bool(stated))
        with located("fit_until"):
            rows = _until(rows, experiment, velocity)
        with located("data"):
            measured[name] = (
                _at_the_bed(rows, experiment, velocity) if isinstance(experiment, Column) else rows
            )
    with located("feed"):
        fed = {
            name: _in_seconds(rows, experiment, velocity, origin, bool(stated))
            for name, rows in feeds.items()
        }
    return Timeline(measured, fed, _duration(experiment, list(measured.values())), flows, velocity)

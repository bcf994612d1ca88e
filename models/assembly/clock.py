"""All the tables of a batch or a column, on one clock: seconds from its start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from sorbeq.models.core import Array, InputError, located
from sorbeq.models.numerics.dae import Signal, staircase
from sorbeq.models.study import Batch, Column, Throughput, section_area, velocity_of
from sorbeq.models.tables import Series, in_table


@dataclass(frozen=True)
class Timeline:
    """Its tables are by solute."""

    data: dict[str, Series]
    feeds: dict[str, Series]
    duration: float


def _velocity(column: Column) -> Signal:
    changes = {step.at: velocity_of(column, step) for step in column.steps}
    return staircase(velocity_of(column), changes)


def _time_to_pass(column: Column, depths: Array) -> Array:
    """When so much water has passed, as a depth over the bed's section."""
    starts = np.array([0.0, *(step.at for step in column.steps)])
    flow = _velocity(column)
    speeds, passed = flow(np.nextafter(starts, np.inf)), flow.integral(starts)
    stage = np.maximum(np.searchsorted(passed, depths) - 1, 0)
    if (speeds[stage] == 0).any():
        raise InputError(
            "it counts more water than has passed when the flow stops. Check the steps."
        )
    return np.asarray(starts[stage] + (depths - passed[stage]) / speeds[stage])


def _depths(experiment: Batch | Column, amounts: Array, kind: str) -> Array:
    """Of so many bed volumes, or m3."""
    if not isinstance(experiment, Column):
        raise InputError(
            "a batch is not counted in volumes of water. Give a time, as in 'time (h)' or \"2 h\"."
        )
    return amounts * (experiment.length if kind == "bed_volumes" else 1 / section_area(experiment))


def _until(rows: Series, experiment: Batch | Column) -> Series:
    """With the rows after `fit_until` among the excluded."""
    until, reached = experiment.fit_until or np.inf, rows.times
    if isinstance(until, Throughput):
        until = float(_depths(experiment, np.array(until.amount), until.kind))
        assert isinstance(experiment, Column)
        reached = _velocity(experiment).integral(rows.times)
    return replace(rows, excluded=rows.excluded | (reached > until * (1 + 1e-9)))


def _at_the_bed(rows: Series, column: Column) -> Series:
    """Each sample at the time when it would have left a bed with no tubing."""
    if column.dead_volume is None:
        return rows
    depths = _velocity(column).integral(rows.times) - column.dead_volume / section_area(column)
    rows = rows.without(depths < 0, "a time before the dead_volume has passed")
    return replace(
        rows, columns=rows.columns | {"time": _time_to_pass(column, depths[depths >= 0])}
    )


def _in_seconds(rows: Series, experiment: Batch | Column, origin: float, stated: bool) -> Series:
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
            depths = _depths(experiment, times, rows.clock)
            assert isinstance(experiment, Column)
            times = _time_to_pass(experiment, depths)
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
    experiment: Batch | Column, data: Mapping[str, Series], feeds: Mapping[str, Series]
) -> Timeline:
    tables = [*data.values(), *feeds.values()]
    # A date as one table's time_zero is the start for the others too.
    zeros = [
        rows.first_date for rows in tables if rows.clock != "date" and rows.first_date < np.inf
    ]
    stated = zeros if experiment.start is None else [experiment.start]
    origin = min(stated or [rows.first_date for rows in tables], default=0.0)
    measured = {}
    for name, rows in data.items():
        with located("data"):
            rows = _in_seconds(rows, experiment, origin, bool(stated))
        with located("fit_until"):
            rows = _until(rows, experiment)
        with located("data"):
            measured[name] = (
                _at_the_bed(rows, experiment) if isinstance(experiment, Column) else rows
            )
    with located("feed"):
        fed = {
            name: _in_seconds(rows, experiment, origin, bool(stated))
            for name, rows in feeds.items()
        }
    return Timeline(measured, fed, _duration(experiment, list(measured.values())))

"""The flow through a bed over time, as its superficial velocity."""

import numpy as np

from sorbeq.models.core import Array, InputError
from sorbeq.models.numerics.dae import Signal, averaged, staircase
from sorbeq.models.study import MOST_STEPS, Column, section_area, velocity_of
from sorbeq.models.tables import Reading, Series, Table, in_table, series

_FOLLOWED_WITHIN = 1e-4  # of the highest flow, it needs no more pieces
_MOST_MISPLACED = 0.1  # of the water, which averaging may move to other times


def read_flow(column: Column, reading: Reading) -> Series | None:
    """Its rows, if it is a table."""
    if not isinstance(column.flow, Table):
        return None
    rows = series(column.flow, reading, "flow")
    assert rows is not None
    with in_table(rows.table):
        if rows.clock not in ("time", "date"):
            raise InputError("a flow cannot be counted in volumes of water. Give times or dates.")
        return rows.as_supplied("flow")


def stepped(column: Column) -> Signal:
    changes = {step.at: velocity_of(column, step) for step in column.steps}
    return staircase(velocity_of(column), changes)


def tabulated(column: Column, rows: Series) -> Signal:
    """Less the rows in the midst of a steady flow, which say nothing."""
    changes = np.diff(rows.values) != 0
    kept = np.append(True, changes) | np.append(changes, True)
    return Signal(rows.times[kept], rows.values[kept] / section_area(column))


def _until(velocity: Signal, end: float) -> Signal:
    inside, ends = velocity.times < end, np.array([0.0, end])
    first, last = velocity(ends)
    return Signal(
        np.r_[0.0, velocity.times[inside], end], np.r_[first, velocity.values[inside], last]
    )


def standing(velocity: Signal, duration: float) -> float:
    """The one that stands for all: the mean over the water treated, so that rests do not count."""
    run = _until(velocity, duration)
    before, after, spans = run.values[:-1], run.values[1:], np.diff(run.times)
    if not (passed := spans @ (before + after) / 2):
        raise InputError("it is zero throughout the run. Give a flow above zero.")
    return float(spans @ (before**2 + before * after + after**2) / 3 / passed)


def thinned(
    column: Column, velocity: Signal, pieces: int, duration: float
) -> tuple[Signal, list[str]]:
    """With so few corners that each can end an element in time, and with the same water."""
    run, end = _until(velocity, duration), np.array([duration])
    passed, count = float(run.integral(end)[0]), len(np.unique(run.times)) - 1
    usual, hourly = standing(velocity, duration), 3600 * section_area(column)
    remedy = (
        f'Give the mean, flow = "{hourly * passed / duration:.5g} m3/h", which puts breakthrough '
        f'too late; and compare flow = "{hourly * usual:.5g} m3/h" with duration = '
        f'"{passed / usual / 86400:.5g} d", which leaves out the rests.'
    )
    if len(run.jumps()) > MOST_STEPS:
        raise InputError(
            f"it has {len(run.jumps()):,} steps, and a run has at most {MOST_STEPS:,}. {remedy}"
        )
    if count <= pieces:
        return velocity, []
    fitted = averaged(run, pieces, _FOLLOWED_WITHIN * run.values.max())
    fitted = Signal(fitted.times, np.maximum(fitted.values, 0.0))
    fitted = Signal(fitted.times, fitted.values * passed / fitted.integral(end)[0])
    edges = np.unique(run.times)
    looks = np.linspace(edges[:-1], edges[1:], 9)[1::2]
    misplaced = np.abs(fitted(looks) - run(looks)).mean(axis=0) @ np.diff(edges) / 2 / passed
    if misplaced > _MOST_MISPLACED:
        raise InputError(
            f"it changes {count:,} times, too often to be followed by {pieces:,} pieces. {remedy} "
            "Or raise pieces beside the file's name."
        )
    warning = (
        f"its {count:,} pieces are averaged to {len(fitted.times) - 1:,}, which treat the same "
        f"water, but {misplaced:.1%} of it at other times. Set pieces for more."
    )
    return fitted, [warning] if misplaced > 10 * _FOLLOWED_WITHIN else []


def time_to_pass(velocity: Signal, depths: Array) -> Array:
    """When so much water has first passed, as a depth over the bed's section."""
    starts = np.union1d(0.0, velocity.times)
    speeds, passed = velocity(np.nextafter(starts, np.inf)), velocity.integral(starts)
    slopes = np.append((velocity(starts[1:]) - speeds[:-1]) / np.diff(starts), 0.0)
    # Round-off must not carry a sample from the start of a rest to its end.
    stage = np.maximum(np.searchsorted(passed, depths * (1 - 1e-12)) - 1, 0)
    left, first = depths - passed[stage], speeds[stage]
    mean = (first + np.sqrt(np.maximum(first**2 + 2 * slopes[stage] * left, 0.0))) / 2
    if ((mean == 0) & (left > 0)).any():
        raise InputError(
            "it counts more water than has passed when the flow stops. Check the steps, or the "
            "table of flows."
        )
    return np.asarray(starts[stage] + left / np.where(mean > 0, mean, np.inf))

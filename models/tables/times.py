"""From what a time column reads to the time since the run began."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sorbeq.models.core import Array, InputError, quoted, units
from sorbeq.models.tables import cells
from sorbeq.models.tables.headings import SI, Measure, measure_of
from sorbeq.models.tables.selection import ELAPSED, OF_THE_DAY, Selection

_HOUR, _DAY = 3600.0, 86400.0


@dataclass(frozen=True, eq=False)
class Times:
    """In the table's order. `clock` is "time", or else "date", "bed_volumes" or "volume"."""

    values: Array
    clock: str
    first_date: float = np.inf  # of the run, if the table says; or else of any row
    uses_start: bool = False
    warnings: tuple[str, ...] = ()


def _size(measure: Measure) -> float:
    return units.factor(measure.unit, SI[measure.kind]) if measure.kind in SI else measure.size


def reading_at(given: object, chosen: Selection, times: Array) -> float:
    """A moment that a key names, as the time column would have it, in SI."""
    measure, text = chosen.time.heading.measure, cells.tidy(given)
    assert measure is not None
    date, of_day = cells.date_parts(text), cells.clock_seconds(text)
    if date and measure.kind in ("date", "clock"):
        if cells.needs_order(date) and not chosen.table.dates:
            raise InputError(f'{quoted(text)} is not a clear date. Write it as in "2024-03-31".')
        seconds = cells.date_seconds(date, chosen.table.dates)
        return seconds if measure.kind == "date" else seconds % _DAY
    if of_day is not None and measure.kind in ("date", "clock", "time"):
        return of_day + (np.nanmin(times) // _DAY * _DAY if measure.kind == "date" else 0.0)
    if found := re.fullmatch(rf"({units.NUMBER})\s*(.*)", text):
        own = measure_of(found[2]) if found[2] else measure
        if own and own.kind == {"clock": "time", "date": None}.get(measure.kind, measure.kind):
            return units.number(float(found[1])) * _size(own)
    raise InputError(
        f"{quoted(text)} is nothing that {chosen.time.title} could hold. Write it like the cells "
        "there, with its unit."
    )


def _over_midnight(times: Array, rows: Sequence[str]) -> tuple[Array, tuple[str, ...]]:
    """Times of day, with a day added each time that the clock goes back."""
    known = np.flatnonzero(np.isfinite(times))
    forwards, backwards = (np.sum(sign * np.diff(times[known]) % _DAY) for sign in (1, -1))
    if len(known) > 2 and 2 * backwards < forwards:  # the newest is first
        known = known[::-1]
    steps, counted = np.diff(times[known]), times.copy()
    counted[known[1:]] += _DAY * np.cumsum(steps < 0)
    doubtful = known[1:][(steps < 0) & (steps > -_DAY / 2)]
    return counted, tuple(
        f"row {rows[place]} is taken to be on the next day, since the clock goes back there. If "
        "it is not, put the rows in order, on a 24-hour clock."
        for place in doubtful[:1].tolist()
    )


def _begin_late(times: Array) -> bool:
    """Whether the first is far from zero for the spacing of the next, as times of day are."""
    first, *later = dict.fromkeys(times[np.isfinite(times)][:50].tolist())
    return bool(later) and first >= _HOUR and first > 3 * abs(later[0] - first)


def _since(zero: float, times: Array, rows: Sequence[str]) -> tuple[Array, tuple[str, ...]]:
    """Of times of day. The first sample may be after midnight already."""
    counted, warnings = _over_midnight(times, rows)
    return counted - zero + _DAY * (np.nanmin(counted) - zero < -_DAY / 2), warnings


def counted(chosen: Selection, times: Array, rows: Sequence[str]) -> Times:
    """From `time_zero`; or, for times of day, from the experiment's `start`."""
    column, start, zero = chosen.time, chosen.reading.start, chosen.table.time_zero
    kind, header = column.heading.kind, column.heading.text
    stated = bool(OF_THE_DAY.search(header)) or (
        kind == "clock" and any(cell[-1:] in "mM" for cell in column.filled[:50])
    )
    daily = (
        (kind == "clock" or (kind == "time" and stated))
        and np.nanmax(times) <= _DAY
        and not ELAPSED.search(header)
    )
    clock = "time" if kind in ("clock", "time") else kind
    if zero is not None:
        try:
            zero = reading_at(zero, chosen, times)
        except InputError as error:
            raise InputError(error.message, "time_zero") from None
        if kind == "date":
            return Times(times - zero, "time", first_date=zero)
        since, warnings = _since(zero, times, rows) if daily else (times - zero, ())
        return Times(
            np.where(np.abs(since) < 1e-9 * abs(zero), 0.0, since), clock, warnings=warnings
        )
    if not daily:
        return Times(times, clock, float(np.nanmin(times)) if kind == "date" else np.inf)
    evident = stated or _begin_late(times)
    if start is None or (start % _DAY == 0 and not evident):
        doubt = (
            f"{column.title} seems to hold times of day, but is read as the time since the run "
            'began. Set time_zero beside the file\'s name, as in "09:00", or to "0:00" if it is.'
        )
        return Times(times, clock, warnings=(doubt,) if evident else ())
    since, warnings = _since(start % _DAY, times, rows)
    first = float(np.nanmin(since))
    if np.nanmin(_over_midnight(times, rows)[0]) < start % _DAY and not evident:
        if not 0 <= first <= 2 * _HOUR:
            return Times(times, clock)
        warnings += (
            f"{column.title} is read as times of day, from the midnight after start. If it is "
            'the time since the run began, set time_zero = "0:00" beside the file\'s name.',
        )
    if first < -1e-6:
        raise InputError(
            f"row {rows[int(np.nanargmin(since))]} is timed before the experiment's start. "
            "Correct one of the two, or set time_zero to leave earlier rows out."
        )
    return Times(np.maximum(since, 0.0), clock, uses_start=True, warnings=warnings)

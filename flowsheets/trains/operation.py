"""A plant's cyclic steady state, or its calendar within a duration, checked on a finer mesh."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from sorbeq.flowsheets.trains.calendar import Calendar, Plant, is_steady
from sorbeq.models.case import Case, check_laws
from sorbeq.models.core import Array, InputError, SolverError
from sorbeq.models.discretisation import MeshSpec, first_mesh, rough_mesh
from sorbeq.models.numerics.dae import Signal
from sorbeq.models.simulation import fixed_axes, velocity_in_time

MOST_CHANGEOUTS, MOST_CORNERS = 500, 10_000
_AIM, ACCURACY = 2e-3, 5e-3  # of the times of changeouts
_MOST_CYCLES = 60  # beyond twenty for each bed
_LONGEST_CYCLE = 1000.0  # spans
_SETTLED = 3e-4  # the change of what is left in the train, over what a cycle feeds
_MOST_ACTION_LEVELS = 8


def _drift(calendar: Calendar) -> float:
    """By about this share, the last cycle's length may differ from that of the steady state."""
    before, last = calendar.changeouts[-2:]
    earlier, later = np.diff(calendar.times, prepend=0.0)[-2:]
    fed = last.fed - before.fed
    gained = np.abs(last.left - before.left) / np.where(fed > 0, fed, np.inf)
    return float(max(gained.max(), abs(later / earlier - 1) / 3))


def _settled(calendar: Calendar) -> bool:
    """Cycles repeat no better than their steps are chosen; on a linear isotherm, very slowly."""
    count = len(calendar.changeouts)
    within = _SETTLED if count < _MOST_CYCLES / 2 else _AIM
    return count > 1 and _drift(calendar) < max(within, calendar.mesh_spec.step_tolerance)


def _to_steady_state(plant: Plant, mesh_spec: MeshSpec) -> Calendar:
    calendar, most = Calendar(plant, mesh_spec), _MOST_CYCLES + 20 * plant.beds
    for _ in islice(calendar.run(_LONGEST_CYCLE * plant.span), most):
        if _settled(calendar):
            return calendar
    if len(calendar.changeouts) < most:
        raise SolverError(f"the effluent does not reach the limit in {calendar.end:.3g} s")
    raise SolverError(
        f"the cycles had not settled after {most}. For their calendar, give the feed as a table"
    )


def _feeds(bed: Case) -> list[Signal]:
    return [feed for component in bed.components if (feed := component.supply.feed)]


def _load(plant: Plant, time: float) -> float:
    """What has been fed by then, in shares of the limits."""
    flow, feeds = velocity_in_time(plant.bed), _feeds(plant.bed)
    edges = np.unique(
        np.clip(np.hstack([0.0, time, *(own.times for own in (flow, *feeds))]), 0, time)
    )
    middles = (edges[1:] + edges[:-1]) / 2
    shares = plant.criterion.matrix(len(feeds)) @ [feed(middles) for feed in feeds]
    return float(shares.max(axis=0) @ (flow(middles) * np.diff(edges)))


def _too_long(plant: Plant, what: str, most: int) -> InputError:
    return InputError(
        f"the calendar of {plant.bed.name} would have {what}, and one has at most {most:,}. "
        "Shorten its duration, or give it a constant feed and flow for the cyclic steady state.",
        "experiments",
    )


def _to_the_end(plant: Plant, mesh_spec: MeshSpec) -> Calendar:
    calendar, end = Calendar(plant, mesh_spec), plant.bed.duration
    corners = [signal.corners() for signal in (velocity_in_time(plant.bed), *_feeds(plant.bed))]
    if (count := int((np.unique(np.concatenate(corners)) < end).sum())) > MOST_CORNERS:
        raise _too_long(plant, f"{count:,} changes of feed or flow", MOST_CORNERS)
    for count, changeout in enumerate(calendar.run(end), 1):
        # Once every bed has been changed twice, the load tells how it will go on.
        expected = count * _load(plant, end) / _load(plant, changeout.time)
        if count > MOST_CHANGEOUTS or (count > 2 * plant.beds and expected > 1.2 * MOST_CHANGEOUTS):
            raise _too_long(plant, f"about {max(count, expected):,.0f} changeouts", MOST_CHANGEOUTS)
    return calendar


def highest_readings(calendar: Calendar, place: int | None = None) -> tuple[Array, Array]:
    """For each limit, the highest share of it that leaves a bed or the train, and when."""
    criterion, water = calendar.plant.criterion, calendar.effluent(place)
    times = calendar.flushed(np.union1d(criterion.looks(water), np.append(0.0, calendar.times)))
    readings = criterion.history(water, times)
    return readings.max(axis=1), times[readings.argmax(axis=1)]


def calendar_on(plant: Plant, mesh_spec: MeshSpec) -> Calendar:
    """A running mean may go on rising after a changeout. The plant must then act sooner."""
    if is_steady(plant.bed):
        return _to_steady_state(plant, mesh_spec)
    # The action level is sought between one that keeps within the limits and one that does not.
    safe, low, high = None, 0.0, plant.action_level
    for _ in range(_MOST_ACTION_LEVELS):
        calendar, level = _to_the_end(plant, mesh_spec), plant.action_level
        if not plant.criterion.averaged:
            return calendar
        highest = highest_readings(calendar, plant.monitored)[0].max()
        if highest < 1 + ACCURACY:
            safe, low = calendar, level
        else:
            high = level
        if abs(highest - 1) < ACCURACY or high - low < ACCURACY:
            break
        level = level / highest if low < level / highest < high else (low + high) / 2
        plant = replace(plant, action_level=level)
    return safe or calendar


def _gap(coarse: Calendar, fine: Calendar) -> float:
    """Of the times of changeouts, each over itself; with none, of the readings."""
    if is_steady(fine.plant.bed):
        rough, close = (np.diff(own.times, prepend=0.0)[[0, -1]] for own in (coarse, fine))
        return float(max(np.abs(rough / close - 1).max(), _drift(fine)))
    count = max(len(coarse.times), len(fine.times))
    if not count:
        rough, close = (highest_readings(own, own.plant.monitored)[0] for own in (coarse, fine))
        return float(np.abs(rough - close).max())
    # One that is missing comes at the end, or later.
    rough, close = (np.append(own.times, np.full(count, own.end))[:count] for own in (coarse, fine))
    return float(np.abs(rough / close - 1).max())


@dataclass(frozen=True, eq=False)
class Operation:
    calendar: Calendar
    coarse: Calendar
    error_estimate: float

    def repeated_for(self, bed: Case) -> Calendar:
        """On the coarser mesh, for other parameters: as many changeouts, even if they come late."""
        plant, mesh_spec = replace(self.calendar.plant, bed=bed), self.coarse.mesh_spec
        if is_steady(bed):
            return _to_steady_state(plant, mesh_spec)
        calendar = Calendar(plant, mesh_spec)
        list(islice(calendar.run(2 * bed.duration), len(self.calendar.changeouts)))
        return calendar


def _first_calendar(plant: Plant) -> Calendar:
    """The time of a changeout needs less of a mesh than a curve does, so a rough one is tried."""
    careful = first_mesh(replace(plant, bed=plant.criterion.accurate(plant.bed)).case())
    if plant.bed.grid.model_fields_set:
        return calendar_on(plant, careful)
    rough = rough_mesh(plant.case())
    steps = min(rough.step_tolerance, careful.step_tolerance)
    try:
        return calendar_on(plant, replace(rough, step_tolerance=steps))
    except SolverError:  # a mesh that is far too coarse may leak, or have no solution
        return calendar_on(plant, careful)


def operate(plant: Plant) -> Operation:
    """To the cyclic steady state if the feed and the flow are constant, or else to the duration."""
    for component in plant.bed.components:
        check_laws(component)
    fine = _first_calendar(plant)
    # Each mesh costs several times the one before, so the last is only for a real need.
    for enough in [np.inf] if fixed_axes(plant.bed) else [_AIM, ACCURACY, np.inf]:
        coarse, fine = fine, calendar_on(fine.plant, fine.mesh_spec.refined())
        if (gap := _gap(coarse, fine)) <= enough:
            break
    return Operation(fine, coarse, gap)

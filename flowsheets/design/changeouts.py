"""Beds in lead-lag or in parallel, run as the verb `train` runs them.

That keeps only the outlets. So the changeouts that it finds are replayed as one system, whose
states give the derivatives.
"""

from functools import partial
from itertools import islice

import numpy as np

from sorbeq.flowsheets.design.problem import DesignProblem
from sorbeq.flowsheets.design.run import Judged, Run, approximate_mesh
from sorbeq.flowsheets.trains import (
    Calendar,
    Criterion,
    Effluent,
    LeakError,
    Plant,
    at_cycle_end,
    at_outlet_of,
    calendar_on,
    first_horizon,
    is_steady,
    long_enough,
    operate,
    staggered,
)
from sorbeq.models.case import Case
from sorbeq.models.core import Array, InputError, SolverError
from sorbeq.models.discretisation import MeshSpec, Problem
from sorbeq.models.simulation import DynamicSolution, Solution, solve, solved

_MOST_REPLAYED = 30  # changeouts of a calendar; the rest are taken to respond alike
_FARTHEST = 1000.0  # durations or spans, to which a trial may go on for an interval
_MOST_TRIED = 100
_NEARLY_STEADY = 5e-3


def _replayed(plant: Plant, mesh_spec: MeshSpec, ends: Array) -> DynamicSolution:
    case = plant.case(ends[:-1].tolist()).lasting(float(ends[-1]))
    return at_outlet_of(solved(Problem(case, mesh_spec)), plant.monitored)


def _in_each_cycle(window: float, water: Effluent, ends: Array) -> Array:
    """The mean at each cycle's end, if all cycles were like it."""
    means = [
        at_cycle_end(water.since(began), window).concentrations(np.array([end - began]))
        for began, end in zip(np.append(0.0, ends), ends, strict=False)
    ]
    return np.hstack(means)


def _judged(plant: Plant, solution: DynamicSolution, ends: Array) -> Judged | None:
    criterion = plant.criterion
    if not criterion.averaged:
        return None
    if is_steady(plant.bed):
        return partial(_in_each_cycle, criterion.window)
    # A changeout waits for both the mean and the water of the moment to reach the action level.
    means, now = (own.history(solution, ends) for own in (criterion, Criterion(criterion.limits)))
    by_mean = (means < now)[np.minimum(means, now).argmax(axis=0), np.arange(len(ends))]
    return lambda water, times: (
        np.where(by_mean, water.means(times, criterion.window), water.concentrations(times))
        / plant.action_level
    )


def _weights(plant: Plant, count: int) -> Array:
    """Of the times of so many changeouts in their interval; none if they give no interval."""
    if is_steady(plant.bed):
        return np.append(np.zeros(count - 2), [-1.0, 1.0])
    weights = np.array([plant.mean_step(marks) for marks in np.eye(count)])
    return np.asarray(weights[np.isfinite(weights)])


def _too_short(plant: Plant) -> InputError:
    return InputError(
        "the beds that are wanted are changed too seldom to give an interval within it. Lengthen "
        "it, and the tables of feed or flow.",
        f"experiments.{plant.bed.name}.duration",
    )


def _rough_calendar(duty: DesignProblem, plant: Plant) -> Calendar:
    calendar = Calendar(plant, approximate_mesh(duty, plant.case()))
    if not is_steady(plant.bed):
        # A trial may be far too small, and need no end of changeouts.
        count = len(list(islice(calendar.run(plant.bed.duration), _MOST_TRIED)))
        if plant.criterion.averaged and count < _MOST_TRIED:
            calendar = calendar_on(plant, calendar.mesh_spec)
        if not len(_weights(plant, len(calendar.times))):
            list(islice(calendar.run(_FARTHEST * plant.bed.duration), 2 - len(calendar.times)))
        return calendar
    # On a rough grid the cycles never quite repeat.
    for count, _ in enumerate(islice(calendar.run(_FARTHEST * plant.span), 10 * plant.beds), 1):
        last = np.diff(calendar.times, prepend=0.0)[-plant.beds - 1 :]
        if count > plant.beds and np.ptp(last) < _NEARLY_STEADY * last[-1]:
            break
    if len(calendar.times) < 2:
        raise SolverError(f"the effluent does not reach the limit in {calendar.end:.3g} s")
    return calendar


def _by_calendar(duty: DesignProblem, sizes: Array, plant: Plant, checked: bool) -> Run:
    operation = operate(plant) if checked else None
    calendar = operation.calendar if operation else _rough_calendar(duty, plant)
    if not len(weights := _weights(plant, len(calendar.times))):
        raise _too_short(plant)
    interval = float(weights @ calendar.times)
    if operation and len(operation.coarse.times) >= min(len(calendar.times), 2):
        calendar = operation.coarse
    ends = calendar.times if is_steady(plant.bed) else calendar.times[:_MOST_REPLAYED]
    solution, weights = (
        _replayed(calendar.plant, calendar.mesh_spec, ends),
        _weights(plant, len(ends)),
    )
    return Run(
        duty,
        sizes,
        solution,
        interval,
        interval,
        ends,
        weights * interval / (weights @ ends),
        judged=_judged(calendar.plant, solution, ends),
        operation=operation,
    )


def _staggered(duty: DesignProblem, sizes: Array, plant: Plant, checked: bool) -> Run:
    """In parallel on a constant feed, every bed has the same life."""
    bed, beds, criterion = plant.bed.with_models(preload=None), plant.beds, plant.criterion

    def blended(water: Effluent, lives: Array) -> Array:
        return at_cycle_end(water, criterion.window, beds).concentrations(lives / beds)

    def interval_of(solution: Solution) -> float | None:
        blend = at_cycle_end(Effluent.of(solution), criterion.window, beds)
        return Criterion(criterion.limits).time(blend)

    def rough(case: Case) -> Solution:
        return solve(case, approximate_mesh(duty, case))

    if checked:
        simulation, breach = staggered(bed, beds, criterion)
        solution, interval = simulation.solution, breach.time
    else:
        simulation, start = None, first_horizon(bed, criterion.reachable(bed))
        solution, interval = long_enough(start, rough, interval_of)
    assert isinstance(solution, DynamicSolution)
    lives, weights = np.array([beds * interval]), np.array([1 / beds])
    return Run(duty, sizes, solution, interval, interval, lives, weights, (), blended, simulation)


def with_changeouts(duty: DesignProblem, sizes: Array, checked: bool) -> Run:
    train, bed = duty.train, duty.case_at(sizes)
    parallel, monitored = train.type == "parallel", 0 if train.monitor == "lead" else None
    plant = Plant(bed, train.beds, duty.criterion, parallel, monitored)
    try:
        return (_staggered if parallel and is_steady(bed) else _by_calendar)(
            duty, sizes, plant, checked
        )
    except LeakError:
        first = _replayed(
            plant, approximate_mesh(duty, plant.case()), np.array([2 * plant.flushing])
        )
        return Run(duty, sizes, first, bed.hold_up, bed.hold_up)

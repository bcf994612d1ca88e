"""The way to near the optimum, by trust-region steps on rough grids."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, brentq, minimize

from sorbeq.flowsheets.design.economics import SIZES
from sorbeq.flowsheets.design.operation import operated
from sorbeq.flowsheets.design.problem import DesignProblem
from sorbeq.flowsheets.design.response import Response
from sorbeq.flowsheets.design.run import Run
from sorbeq.models.core import Array, report
from sorbeq.models.physics import L

CLEARLY_BROKEN = 0.02  # more than a rough grid could account for
_PENALTY = {True: 300.0, False: 30.0}  # per broken logarithm: a size's range gives way last
_MOST_STEPS = 40
_STRIDE = 0.35  # of a size's logarithm, where there is no slope to go by


@dataclass(frozen=True, eq=False)
class RoughBed:
    """A bed on a rough grid. One that leaks over the limit from the start has no elasticities."""

    run: Run
    elasticities: Array | None  # of the service time in the sizes

    @property
    def coordinates(self) -> Array:
        return self.run.coordinates

    def aimed_at(self, other: "RoughBed") -> "RoughBed":
        """With the elasticities that lead to `other`: Broyden's update."""
        if self.elasticities is None or other.elasticities is None:
            return self
        step, rise = np.split(other.coordinates - self.coordinates, [-1])
        missed = (rise - self.elasticities @ step) / max(float(step @ step), 1e-12)
        return replace(self, elasticities=self.elasticities + missed * step)


def _trial(duty: DesignProblem, sizes: Array, expected: float | None) -> RoughBed:
    run = operated(duty, sizes, expected, checked=False)
    if run.leaks:
        return RoughBed(run, None)
    conditions = Response(run, duty.values_at(sizes)).conditions(False) if len(run.ends) else []
    return RoughBed(run, conditions[0].slopes if conditions else 0 * sizes)


def _penalties(duty: DesignProblem) -> Array:
    return np.array([_PENALTY[bound.figure in SIZES] for bound in duty.bounds])


def merit_of(duty: DesignProblem, coordinates: Array) -> float:
    broken = _penalties(duty) @ np.maximum(duty.excesses(coordinates), 0.0)
    return float(np.log(duty.figure(duty.options.minimize, coordinates)) + broken)


def _least(
    objective: Callable[[Any], Any], start: Array, margins: Callable[[Any], Any], **more: Any
) -> Any:
    """Of a small problem, with `margins` kept from being negative."""
    constraints = NonlinearConstraint(margins, 0.0, np.inf)
    return minimize(objective, start, method="SLSQP", constraints=constraints, **more)


def _step(duty: DesignProblem, here: RoughBed, radius: float) -> Array:
    """The best coordinates nearby, if the service time were a power of each size."""
    count, penalties = len(duty.free), _penalties(duty)

    def coordinates(x: Array) -> Array:
        assert here.elasticities is not None
        return here.coordinates + np.append(x[:count], here.elasticities @ x[:count])

    found = _least(
        lambda x: (
            np.log(duty.figure(duty.options.minimize, coordinates(x))) + penalties @ x[count:]
        ),
        np.append(np.zeros(count), np.maximum(duty.excesses(here.coordinates), 0.0)),
        lambda x: x[count:] - duty.excesses(coordinates(x)),
        bounds=[(-radius, radius)] * count + [(0.0, None)] * len(penalties),
        options={"ftol": 1e-9},
    )
    return coordinates(found.x)


def _within_ranges(duty: DesignProblem, sizes: Array) -> Array:
    """The nearest to these."""
    ranged = [bound.figure in SIZES for bound in duty.bounds]
    found = _least(
        lambda x: np.sum((x - sizes) ** 2),
        duty.start,
        lambda x: -duty.excesses(np.append(x, 0.0))[ranged],
    )
    return np.asarray(found.x if found.success else duty.start)


def _deeper(duty: DesignProblem) -> Array:
    """And slower and finer too."""
    return np.array([1.0 if symbol == L else -1.0 for symbol in duty.free])


def _descend(duty: DesignProblem, here: RoughBed, radius: float) -> RoughBed:
    for step in range(_MOST_STEPS):
        if here.elasticities is None:
            break
        report(f"design step {step}: service time {np.exp(here.coordinates[-1]):.4g} s")
        there, merit = _step(duty, here, radius), merit_of(duty, here.coordinates)
        length = np.abs(there - here.coordinates)[:-1].max()
        promised = merit - merit_of(duty, there)
        if length < 0.01 or promised < 2e-4:
            break
        trial = _trial(duty, there[:-1], float(np.exp(there[-1])))
        if duty.varies:  # the slope within one season says little of the next
            here, trial = here.aimed_at(trial), trial.aimed_at(here)
        leaks = trial.elasticities is None
        gained = -np.inf if leaks else merit - merit_of(duty, trial.coordinates)
        # A step along a curved bound breaks it a little, which the next step mends.
        breaks = not leaks and not duty.varies and duty.excesses(trial.coordinates).max() > 1e-4
        mended = (
            merit - merit_of(duty, _step(duty, trial, length / 2))
            if breaks and gained < 0.25 * promised
            else gained
        )
        here = trial if mended > 0 else here
        if gained > 0.7 * promised:
            radius = min(2 * radius, 0.7)
        elif mended <= 0.25 * promised:
            radius = length / 2.5
    return here


def _lasting(duty: DesignProblem, here: RoughBed) -> RoughBed:
    """A stride deeper, and on until it lasts as long as is asked or the ranges end.

    On a varying feed, beds of many sizes may all be spent by the same surge.
    """
    for _ in range(_MOST_STEPS):
        sizes = _within_ranges(duty, here.run.sizes + _STRIDE * _deeper(duty))
        if np.abs(sizes - here.run.sizes).max() < 0.01:
            break
        here = _trial(duty, sizes, None).aimed_at(here)
        if here.run.spent >= (duty.options.service_time or 0.0):
            break
    return here


def _dose(duty: DesignProblem, start: Array) -> Run:
    """The least that meets the limits, or else the nearer end of its range."""
    runs: dict[float, Run] = {}

    def excess(size: float) -> float:
        run = runs[size] = runs.get(size) or operated(duty, np.array([size]), None, checked=False)
        return float(np.log(max(duty.criterion.readings(run.solution, run.time).max(), 1e-3)))

    offset = start[0] - np.log(duty.figure("dose", np.append(start, 0.0)))
    ends = [offset + np.log(bound.value) for bound in duty.bounds]
    size = float(np.clip(start[0], *ends))
    stride = np.copysign(1.0, excess(size))
    while (onward := float(np.clip(size + stride, *ends))) != size:
        if excess(onward) * stride <= 0:
            root = brentq(excess, size, onward, xtol=5e-3)
            return runs[min(runs, key=lambda tried: abs(tried - root))]
        size = onward
    return runs[size]


def approach(duty: DesignProblem, start: Array | None = None) -> Run:
    """Near the optimum; or, where the bounds cannot all be met, as near to that as can be."""
    sizes = duty.start if start is None else start[:-1]
    if duty.is_dose:
        return _dose(duty, sizes)
    here = _trial(duty, _within_ranges(duty, sizes) if start is None else sizes, None)
    for pull in (1.0, 3.0, 30.0):
        if here.elasticities is None:
            here = _trial(duty, _within_ranges(duty, duty.start + pull * _deeper(duty)), None)
    if duty.varies and duty.options.minimize != "length" and start is None:
        here = _lasting(duty, here)
    here = _descend(duty, here, 0.7 if start is None else 0.2)
    if duty.varies and duty.excesses(here.coordinates).max() > CLEARLY_BROKEN:
        again = _descend(duty, _lasting(duty, here), _STRIDE)
        here = min(here, again, key=lambda bed: merit_of(duty, bed.coordinates))
    return here.run

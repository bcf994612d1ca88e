"""The optimal bed: an approach on rough grids, then the collocation NLP with a free final time.

The NLP is condensed: its variables are the sizes and the service time, and marching on a mesh that
stretches with that time eliminates the states.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import sympy as sp
from scipy.optimize import NonlinearConstraint, minimize

from sorbeq.flowsheets._brief import Brief
from sorbeq.flowsheets._criterion import SHARPNESS, weights_of
from sorbeq.flowsheets._economics import SIZES, service
from sorbeq.flowsheets._service import first_horizon, long_enough
from sorbeq.models._contactors import L
from sorbeq.models._dynamic import DynamicSolution, solve
from sorbeq.models._mixture import Case, pace
from sorbeq.models._progress import report
from sorbeq.models._resolution import first_resolution, rough_resolution
from sorbeq.models._solution import Solution
from sorbeq.models.numerics import _ipopt
from sorbeq.models.numerics._polynomials import Array
from sorbeq.models.numerics._symbolic_nlp import SymbolicNlp

MESH_HOLDS_WITHIN = 0.15  # of the coordinates at which it was chosen
_PENALTY = {True: 300.0, False: 30.0}  # per broken logarithm: a size's range gives way last
_MOST_STEPS = 40


class Collocated:
    """The NLP about one solved bed, whose effluent reaches the limit at `time`."""

    def __init__(self, brief: Brief, solution: DynamicSolution, time: float) -> None:
        self.brief, count = brief, len(brief.free) + 1
        self.here = np.log([*(solution.run.values[each.name] for each in brief.free), time])
        self._block = self._accepted = brief.criterion.block(
            solution, time, [each.name for each in (*brief.free, pace)]
        )
        self._at = self.here

        x = ca.SX.sym("x", count)
        bed, sizes = solution.run.model.contactor, ca.exp(x)
        delay = bed.hold_up if solution.problem.model.delayed else sp.S.Zero
        stretch = brief.evaluate(service - delay, sizes) / (time - solution.problem.delay)
        self._inputs = ca.Function("inputs", [x], [inputs := ca.vertcat(sizes[:-1], stretch)])
        # The reading as a quadratic about the latest point: exact in all that IPOPT asks of it.
        about, value, slopes, curvature = (
            ca.SX.sym("a", count),
            ca.SX.sym("v"),
            ca.SX.sym("g", count),
            ca.SX.sym("h", count, count),
        )
        reading = value + ca.dot(slopes, inputs - about) + ca.bilin(curvature, inputs - about) / 2
        if brief.criterion.averaged:
            reading *= stretch * time / sizes[-1]

        def logarithm(name: str) -> ca.SX:
            return ca.log(ca.SX(brief.evaluate(brief.figures[name][0], sizes)))

        bounds = [
            each.sign * (logarithm(each.figure) - np.log(each.value)) for each in brief.bounds
        ]
        self.nlp = SymbolicNlp(
            x,
            logarithm(brief.options.minimize),
            ca.vertcat(reading - 1, *bounds),
            ca.vertcat(about, value, slopes, ca.vec(curvature)),
        )
        self.nlp.parameters = self._quadratic

    def _quadratic(self, x: Array, order: int) -> Array:
        inputs, count = self._inputs(x).full().ravel(), len(x)
        if not np.array_equal(x, self._at):
            self._block, self._at = self._accepted.at(inputs), x.copy()
        self._accepted = self._block if order else self._accepted
        readings = self._block.predictions
        weights, slopes, curvature = weights_of(readings), np.zeros(count), np.zeros((count, count))
        if order:
            slopes = weights @ self._block.slopes
        if order == 2:
            apart = self._block.slopes - slopes
            curvature = self._block.curvature(weights) + SHARPNESS * apart.T * weights @ apart
        highest = np.logaddexp.reduce(SHARPNESS * readings) / SHARPNESS
        return np.concatenate([inputs, [highest], slopes, curvature.ravel()])

    def _jacobian(self) -> Array:
        jacobian = np.zeros((len(self.nlp.multipliers), len(self.here)))
        jacobian[self.nlp.jacobian_pattern] = self.nlp.jacobian(self.here)
        return jacobian

    def elasticities(self) -> Array:
        """Of the service time in the sizes."""
        row = self._jacobian()[0]
        return np.asarray(-row[:-1] / row[-1])

    def solve(self, backend: str) -> _ipopt.Attempt:
        nlp, count = self.nlp, len(self.brief.bounds)
        nlp.start, nlp.limits = (
            self.here,
            (np.append(0.0, np.full(count, -np.inf)), np.zeros(count + 1)),
        )
        reach = np.append(np.full(len(self.here) - 1, MESH_HOLDS_WITHIN), np.inf)
        nlp.lower, nlp.upper = self.here - reach, self.here + reach
        active = np.append(True, self.brief.excesses(self.here) > -0.01)
        nlp.multipliers[active] = -np.linalg.lstsq(
            self._jacobian()[active].T, nlp.gradient(self.here)
        )[0]
        nlp.multipliers[1:] = np.maximum(nlp.multipliers[1:], 0.0)
        return _ipopt.attempt(nlp, backend)


@dataclass(frozen=True, eq=False)
class Trial:
    """A bed on a rough grid. One that leaks over the limit from the start has no elasticities."""

    coordinates: Array
    elasticities: Array | None


def _trial(brief: Brief, sizes: Array, expected: float | None) -> Trial:
    def rough(run: Case) -> Solution:
        return solve(
            run,
            rough_resolution(run)
            if min(brief.criterion.shares(run)) > 0.02
            else first_resolution(run),
        )

    run = brief.run_at(sizes)
    run = (
        first_horizon(run, brief.criterion.reachable(run))
        if expected is None
        else run.changed(duration=1.3 * expected)
    )
    solution, time = long_enough(run, rough, brief.criterion.time)
    assert isinstance(solution, DynamicSolution)
    hold_up = solution.run.evaluate(solution.model.contactor.hold_up)
    if time < 1.5 * hold_up:
        return Trial(np.append(sizes, np.log(max(time, 1e-3 * hold_up))), None)
    return Trial(np.append(sizes, np.log(time)), Collocated(brief, solution, time).elasticities())


def _penalties(brief: Brief) -> Array:
    return np.array([_PENALTY[each.figure in SIZES] for each in brief.bounds])


def _merit(brief: Brief, coordinates: Array) -> float:
    broken = _penalties(brief) @ np.maximum(brief.excesses(coordinates), 0.0)
    return float(np.log(brief.figure(brief.options.minimize, coordinates)) + broken)


def _least(
    objective: Callable[[Any], Any], start: Array, margins: Callable[[Any], Any], **more: Any
) -> Any:
    """Of a small problem, with `margins` kept from being negative."""
    constraints = NonlinearConstraint(margins, 0.0, np.inf)
    return minimize(objective, start, method="SLSQP", constraints=constraints, **more)


def _step(brief: Brief, here: Trial, radius: float) -> Array:
    """The best coordinates nearby, if the service time were a power of each size."""
    count, penalties = len(brief.free), _penalties(brief)

    def coordinates(x: Array) -> Array:
        assert here.elasticities is not None
        return here.coordinates + np.append(x[:count], here.elasticities @ x[:count])

    found = _least(
        lambda x: (
            np.log(brief.figure(brief.options.minimize, coordinates(x))) + penalties @ x[count:]
        ),
        np.append(np.zeros(count), np.maximum(brief.excesses(here.coordinates), 0.0)),
        lambda x: x[count:] - brief.excesses(coordinates(x)),
        bounds=[(-radius, radius)] * count + [(0.0, None)] * len(penalties),
        options={"ftol": 1e-9},
    )
    return coordinates(found.x)


def _within_ranges(brief: Brief, towards: Array, pull: float) -> Array:
    """The sizes within their ranges that are nearest to the study's, or farthest `towards`."""
    ranged = [each.figure in SIZES for each in brief.bounds]
    found = _least(
        lambda x: np.sum((x - brief.start - pull * towards) ** 2),
        brief.start,
        lambda x: -brief.excesses(np.append(x, 0.0))[ranged],
    )
    return np.asarray(found.x if found.success else brief.start)


def approach(brief: Brief, start: Array | None = None) -> Trial:
    """Near the optimum; or, where the bounds cannot all be met, as near to that as can be."""
    deeper = np.array([1.0 if each == L else -1.0 for each in brief.free])  # slower and finer too
    here = _trial(brief, _within_ranges(brief, deeper, 0.0) if start is None else start[:-1], None)
    for pull in (1.0, 3.0, 30.0):
        if here.elasticities is None:
            here = _trial(brief, _within_ranges(brief, deeper, pull), None)
    radius = 0.7 if start is None else 0.2
    for step in range(_MOST_STEPS):
        if here.elasticities is None:
            break
        report(f"design step {step}: service time {np.exp(here.coordinates[-1]):.4g} s")
        there, merit = _step(brief, here, radius), _merit(brief, here.coordinates)
        length, promised = np.abs(there - here.coordinates)[:-1].max(), merit - _merit(brief, there)
        if length < 0.01 or promised < 2e-4:
            break
        trial = _trial(brief, there[:-1], float(np.exp(there[-1])))
        gained = (
            merit - _merit(brief, trial.coordinates) if trial.elasticities is not None else -np.inf
        )
        # A step along a curved bound breaks it a little, which the next step mends.
        mended = (
            merit - _merit(brief, _step(brief, trial, length / 2))
            if np.isfinite(gained) and gained < 0.25 * promised
            else gained
        )
        here = trial if mended > 0 else here
        radius = (
            min(2 * radius, 0.7)
            if gained > 0.7 * promised
            else radius
            if mended > 0.25 * promised
            else length / 2.5
        )
    return here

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

from sorbeq.flowsheets.design.economics import SIZES, service
from sorbeq.flowsheets.design.problem import DesignProblem
from sorbeq.flowsheets.trains import SHARPNESS, first_horizon, long_enough, weights_of
from sorbeq.models.case import Case, pace
from sorbeq.models.core import Array, report
from sorbeq.models.discretisation import first_mesh, rough_mesh
from sorbeq.models.numerics.nlp import SymbolicNlp, ipopt
from sorbeq.models.physics import L
from sorbeq.models.simulation import DynamicSolution, Solution, solve

MESH_HOLDS_WITHIN = 0.15  # of the coordinates at which it was chosen
_PENALTY = {True: 300.0, False: 30.0}  # per broken logarithm: a size's range gives way last
_MOST_STEPS = 40


class Collocated:
    """The NLP about one solved bed, whose effluent reaches the limit at `time`."""

    def __init__(self, duty: DesignProblem, solution: DynamicSolution, time: float) -> None:
        self.duty, count = duty, len(duty.free) + 1
        self.here = np.log([*(solution.case.conditions[symbol.name] for symbol in duty.free), time])
        self._block = self._accepted = duty.criterion.block(
            solution, time, [symbol.name for symbol in (*duty.free, pace)]
        )
        self._at = self.here

        x = ca.SX.sym("x", count)
        bed, sizes = solution.case.contactor, ca.exp(x)
        delay = bed.hold_up if solution.problem.delayed else sp.S.Zero
        stretch = duty.evaluate(service - delay, sizes) / (time - solution.problem.delay)
        self._inputs = ca.Function("inputs", [x], [inputs := ca.vertcat(sizes[:-1], stretch)])
        # The reading as a quadratic about the latest point: exact in all that IPOPT asks of it.
        about = ca.SX.sym("a", count)
        value = ca.SX.sym("v")
        slopes = ca.SX.sym("g", count)
        curvature = ca.SX.sym("h", count, count)
        reading = value + ca.dot(slopes, inputs - about) + ca.bilin(curvature, inputs - about) / 2
        if duty.criterion.averaged:
            reading *= stretch * time / sizes[-1]

        def logarithm(name: str) -> ca.SX:
            return ca.log(ca.SX(duty.evaluate(duty.figures[name][0], sizes)))

        bounds = [
            bound.sign * (logarithm(bound.figure) - np.log(bound.value)) for bound in duty.bounds
        ]
        self.nlp = SymbolicNlp(
            x,
            logarithm(duty.options.minimize),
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

    def solve(self, backend: str) -> ipopt.Attempt:
        nlp, count = self.nlp, len(self.duty.bounds)
        nlp.start = self.here
        nlp.limits = (np.append(0.0, np.full(count, -np.inf)), np.zeros(count + 1))
        reach = np.append(np.full(len(self.here) - 1, MESH_HOLDS_WITHIN), np.inf)
        nlp.lower, nlp.upper = self.here - reach, self.here + reach
        active = np.append(True, self.duty.excesses(self.here) > -0.01)
        nlp.multipliers[active] = -np.linalg.lstsq(
            self._jacobian()[active].T, nlp.gradient(self.here)
        )[0]
        nlp.multipliers[1:] = np.maximum(nlp.multipliers[1:], 0.0)
        return ipopt.attempt(nlp, backend)


@dataclass(frozen=True, eq=False)
class RoughBed:
    """A bed on a rough grid. One that leaks over the limit from the start has no elasticities."""

    coordinates: Array
    elasticities: Array | None


def _trial(duty: DesignProblem, sizes: Array, expected: float | None) -> RoughBed:
    def rough(case: Case) -> Solution:
        return solve(
            case, rough_mesh(case) if min(duty.criterion.shares(case)) > 0.02 else first_mesh(case)
        )

    case = duty.case_at(sizes)
    case = (
        first_horizon(case, duty.criterion.reachable(case))
        if expected is None
        else case.lasting(1.3 * expected)
    )
    solution, time = long_enough(case, rough, duty.criterion.time)
    assert isinstance(solution, DynamicSolution)
    hold_up = solution.case.hold_up
    if time < 1.5 * hold_up:
        return RoughBed(np.append(sizes, np.log(max(time, 1e-3 * hold_up))), None)
    return RoughBed(np.append(sizes, np.log(time)), Collocated(duty, solution, time).elasticities())


def _penalties(duty: DesignProblem) -> Array:
    return np.array([_PENALTY[bound.figure in SIZES] for bound in duty.bounds])


def _merit(duty: DesignProblem, coordinates: Array) -> float:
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


def _within_ranges(duty: DesignProblem, towards: Array, pull: float) -> Array:
    """The sizes within their ranges that are nearest to the study's, or farthest `towards`."""
    ranged = [bound.figure in SIZES for bound in duty.bounds]
    found = _least(
        lambda x: np.sum((x - duty.start - pull * towards) ** 2),
        duty.start,
        lambda x: -duty.excesses(np.append(x, 0.0))[ranged],
    )
    return np.asarray(found.x if found.success else duty.start)


def approach(duty: DesignProblem, start: Array | None = None) -> RoughBed:
    """Near the optimum; or, where the bounds cannot all be met, as near to that as can be."""
    deeper = np.array(
        [1.0 if symbol == L else -1.0 for symbol in duty.free]
    )  # slower and finer too
    here = _trial(duty, _within_ranges(duty, deeper, 0.0) if start is None else start[:-1], None)
    for pull in (1.0, 3.0, 30.0):
        if here.elasticities is None:
            here = _trial(duty, _within_ranges(duty, deeper, pull), None)
    radius = 0.7 if start is None else 0.2
    for step in range(_MOST_STEPS):
        if here.elasticities is None:
            break
        report(f"design step {step}: service time {np.exp(here.coordinates[-1]):.4g} s")
        there, merit = _step(duty, here, radius), _merit(duty, here.coordinates)
        length, promised = np.abs(there - here.coordinates)[:-1].max(), merit - _merit(duty, there)
        if length < 0.01 or promised < 2e-4:
            break
        trial = _trial(duty, there[:-1], float(np.exp(there[-1])))
        gained = (
            merit - _merit(duty, trial.coordinates) if trial.elasticities is not None else -np.inf
        )
        # A step along a curved bound breaks it a little, which the next step mends.
        mended = (
            merit - _merit(duty, _step(duty, trial, length / 2))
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

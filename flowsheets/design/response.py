"""How the limits of a plant that has been run respond to its sizes, or to any parameters.

The derivatives are those of the collocation equations on the run's own mesh. A changeout is moved
by stretching the mesh between it and the nearest corners of the feed and the flow, which stay where
they are. Each changeout then follows from its limit, by the implicit function theorem.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from sorbeq.flowsheets.design.run import Run
from sorbeq.flowsheets.trains import Effluent
from sorbeq.models.case import pace
from sorbeq.models.core import Array, Indices
from sorbeq.models.numerics.dae import Collocation, Directions, Signal
from sorbeq.models.numerics.grids import NODES, STAGES, Trajectory
from sorbeq.models.physics import age

_NEAR, _IN_SIGHT = 0.7, 0.01  # of a limit: one step may reach it; uncertain parameters may
_AT_ONCE = 6  # directions, each of which takes the memory of the whole solution
_POINTS_AT_ONCE = 256
_JUMPED = 0.2  # of a limit: a reading so far from it did not rise to it
_STEP = 1e-5  # for differences of the reading's quadrature; no solution is differenced
_UNSTRETCHED = 0.8  # of a lone bed's service
_APART = 1e-3  # of the interval: a corner that is nearer to a changeout moves with it


@dataclass(frozen=True, eq=False)
class Condition:
    """That one limit holds, as a quadratic in the logarithms of the parameters.

    One that is `timed` gives the logarithm of the service time at which the limit is reached. Any
    other gives the logarithm of the reading at a peak on the way, or at the end of a batch.
    """

    timed: bool
    reading: float  # as a share of the limit
    value: float
    slopes: Array
    curvature: Array
    by_limits: Array  # its slopes in the logarithm of each limit


class Response:
    """In the parameters whose keys `units` has, each as a multiple of its unit there.

    A motion is a change of those, and then of each changeout's time as a share of the interval.
    """

    def __init__(self, run: Run, units: Mapping[str, float]) -> None:
        self._run, self._units, self._problem = run, units, run.solution.problem
        self._count, self._system = len(units), self._problem.system
        self._motions = np.eye(self._count + len(run.ends))
        self._matrix = run.duty.criterion.matrix(len(run.solution.curves))
        self._times = np.append(run.ends, [peak.time for peak in run.peaks])

        whole, delay = run.solution.trajectory, self._problem.delay
        elements = int(np.searchsorted(whole.mesh.edges[:-1], self._times.max() - delay))
        self._mesh = whole.mesh.window(0, elements)
        self._trajectory = Trajectory(self._mesh, whole.states[: STAGES * elements + 1])

        ends, corners, edges = run.ends - delay, self._system.corners, self._mesh.edges
        if len(ends) == 1:  # a law of fouling may have a sharp bend, best left in its place
            corners = np.append(corners, edges[edges <= _UNSTRETCHED * ends[0]].max(initial=0.0))
        apart = np.abs(corners[:, None] - ends).min(axis=1, initial=np.inf) > _APART * run.time
        last = ends[-1:] if len(ends) else edges[-1:]
        self._pins = np.unique([0.0, *corners[apart & (corners < last)], *ends, *last])
        self._moves = np.zeros((len(self._pins), len(self._motions)))
        self._moves[:, self._count :] = run.time * (self._pins[:, None] == ends)

        case = run.solution.case
        hold_up = case.contactor.hold_up
        powers = {
            symbol.name: case.components[0].evaluate(hold_up.diff(symbol))
            for symbol in (hold_up.free_symbols if delay else ())
        }
        self._delays = np.zeros(len(self._motions))  # how the outlet's clock moves
        self._delays[: self._count] = [powers.get(key, 0.0) * unit for key, unit in units.items()]

    def _shifts(self, times: Array, motions: Array) -> Array:
        """How far the mesh moves at `times`; past the last pin, it stretches as before it."""
        pins, moves = self._pins, self._moves @ motions
        piece = np.clip(np.searchsorted(pins, times) - 1, 0, len(pins) - 2)
        share = ((times - pins[piece]) / np.diff(pins)[piece])[..., None]
        return np.asarray((1 - share) * moves[piece] + share * moves[piece + 1])

    def _at_points(self, by_element: Array) -> Array:
        return np.repeat(by_element, STAGES, axis=0)[np.r_[0, : STAGES * len(by_element)]]

    def _slope(self, signal: Signal) -> Array:
        """At each point. Within an element a signal is straight."""
        mesh = self._mesh
        rise = signal(mesh.times[STAGES::STAGES]) - signal(mesh.times[1::STAGES])
        return self._at_points(rise / ((1 - NODES[0]) * mesh.steps))[:, None]

    def _equations(self, motions: Array) -> Collocation:
        system, mesh, places = self._system, self._mesh, self._run.solution.case.places
        shifts, changes = self._shifts(mesh.times, motions), dict[int, Array]()
        for (key, unit), own in zip(self._units.items(), motions, strict=False):
            place, scale = places[key], np.ones(len(mesh.times))
            if place in system.in_time:  # a narrower bed is faster in proportion at all times
                scale = system.in_time[place](mesh.times) / system.parameters[place]
            changes[place] = (unit * scale[:, None] * own)[:, None]
        if len(self._run.ends):
            stretch = np.diff(shifts[::STAGES], axis=0) / mesh.steps[:, None]
            changes[places[pace.name]] = self._at_points(stretch)[:, None]
            for place, signal in system.in_time.items():
                if (slope := self._slope(signal)).any():
                    changes[place] = changes.get(place, 0.0) + (slope * shifts)[:, None]
            if age.name in places:
                ages = system.parameters_at(mesh.times)[..., places[age.name]]
                installed = self._shifts(mesh.times[:, None] - ages, motions)
                changes[places[age.name]] = shifts[:, None] - installed
        inflows = np.zeros((len(shifts), system.chain.node.carried, motions.shape[1]))
        for index, signal in enumerate(system.inflows):
            inflows[:, index] = self._slope(signal) * shifts
        directions = Directions(np.stack(np.broadcast_arrays(*changes.values()), axis=2), inflows)
        return Collocation(system, self._trajectory, tuple(changes), directions)

    def _leaving(self, states: Array) -> Array:
        """Each solute's concentration at the outlet: (points, solutes, directions)."""
        parts = [
            curve.component.c0 * (self._problem.outlets[0] @ states[:, :, curve.place])
            for curve in self._run.solution.curves
        ]
        return np.stack(parts, axis=1)

    @cached_property
    def _outlet(self) -> Array:
        return self._leaving(self._trajectory.states[..., None])[..., 0]

    @cached_property
    def _outlet_slopes(self) -> Array:
        groups = np.split(self._motions, range(_AT_ONCE, len(self._motions), _AT_ONCE), axis=1)
        slopes = [self._leaving(self._equations(group).sensitivities()) for group in groups]
        return np.concatenate(slopes, axis=-1)

    def _levels(self, outlet: Array, motion: Array) -> Array:
        """What is judged of `outlet` at the changeouts and the peaks, on the moved mesh."""
        mesh, pins = self._mesh, self._pins
        delay = self._problem.delay + self._delays @ motion

        def moved(times: Array) -> Array:
            return np.asarray(times + self._shifts(times, motion[:, None])[:, 0] + delay)

        water = Effluent(
            moved(np.union1d(np.minimum(mesh.edges, pins[-1]), pins)),
            lambda times: (mesh.reader(np.interp(times, moved(pins), pins)) @ outlet).T,
            Effluent.of(self._run.solution).flow,
        )
        return self._run.levels(water, moved(self._times - self._problem.delay))

    def _readings(self, motion: Array) -> Array:
        """(limits, times), if the states moved along their tangents."""
        outlet = self._outlet + self._outlet_slopes @ motion
        return np.asarray(self._matrix @ self._levels(outlet, motion))

    @cached_property
    def _quadrature(self) -> Array:
        """The weight of the outlet at each point in what is judged at each time."""
        points, still = len(self._mesh.times), 0 * self._motions[0]
        blocks = (np.eye(points, _POINTS_AT_ONCE, -at) for at in range(0, points, _POINTS_AT_ONCE))
        return np.vstack([self._levels(block, still) for block in blocks])[:points]

    @cached_property
    def _here(self) -> Array:
        return self._readings(0 * self._motions[0])

    @cached_property
    def _slopes(self) -> Array:
        """Of the readings: (limits, times, motions)."""
        steps = _STEP * self._motions
        differences = [self._readings(step) - self._readings(-step) for step in steps]
        return np.stack(differences, axis=-1) / (2 * _STEP)

    def _curvature(self, limits: Indices, looks: Indices, weights: Array, motions: Array) -> Array:
        """Of a weighted sum of the readings of `limits` at the times `looks`, along `motions`."""
        by_outlet = self._quadrature[:, looks] * weights @ self._matrix[limits]
        gradient, equations = np.zeros_like(self._trajectory.states), self._equations(motions)
        for curve, own in zip(self._run.solution.curves, by_outlet.T, strict=True):
            gradient[..., curve.place] = np.outer(own, curve.component.c0 * self._problem.outlets)
        multipliers = equations.multipliers(gradient)
        found = equations.projected_hessian(multipliers, equations.sensitivities())
        # The times and the weights of a mean or a blend move with the mesh.
        for row, column in (
            np.ndindex(found.shape) if self._run.duty.criterion.averaged or self._run.judged else ()
        ):
            one, other = _STEP * motions[:, row], _STEP * motions[:, column]
            corners = [self._readings(a + b) for a in (one, -one) for b in (other, -other)]
            crossed = corners[0] - corners[1] - corners[2] + corners[3]
            found[row, column] += weights @ crossed[limits, looks] / (2 * _STEP) ** 2
        return found

    def _timed(self, limits: Indices, curved: bool) -> Condition:
        """With these limits reached at the changeouts."""
        run, count, looks = self._run, self._count, np.arange(len(limits))
        readings, rows = self._here[limits, looks], self._slopes[limits, looks]
        own = limits == self._causes
        # A jump of the feed may force a changeout, or one may follow at once upon the last.
        forced = (np.diag(rows[:, count:]) <= 0) | (own & (np.abs(readings - 1) > _JUMPED))
        at_once = np.diff(run.ends, prepend=0.0) < 3 * run.passage
        for look in np.flatnonzero(forced | at_once):
            rows[look] = self._motions[count + look]
            rows[look, count + look - 1] -= at_once[look] and look > 0
        by_parameter, by_time = np.split(rows, [count], axis=1)
        gains = solve_triangular(by_time, run.weights, trans="T", lower=True) * ~(forced | at_once)
        lag = run.weights.sum() * self._delays[:count] / run.time
        slopes, curvature = lag - gains @ by_parameter, np.zeros((count, count))
        if curved:
            followed = -solve_triangular(by_time, by_parameter, lower=True)
            curvature = self._curvature(limits, looks, -gains, np.vstack([np.eye(count), followed]))
            if lag.any():  # the delay is a product of powers
                powers = self._delays[:count] / self._problem.delay
                curvature += np.outer(lag, powers) - np.diag(lag)
            curvature += np.diag(slopes) - np.outer(slopes, slopes)
        reading = 1.0 if own[-1] else float(readings[-1] / self._here[self._causes[-1], looks[-1]])
        value = np.log(run.time) - gains[-1] * np.log(reading) * reading
        by_limits = gains @ np.eye(len(self._here))[limits]
        return Condition(True, reading, value, slopes, curvature, by_limits)

    @cached_property
    def _causes(self) -> Indices:
        return self._run.causes

    def _at_peak(self, index: int, curved: bool) -> Condition:
        peak, count, look = self._run.peaks[index], self._count, len(self._run.ends) + index
        reading = float(self._here[peak.limit, look])
        slopes, curvature = self._slopes[peak.limit, look, :count] / reading, np.zeros((count,) * 2)
        if curved:
            own = np.array([peak.limit]), np.array([look]), np.array([1 / reading])
            curvature = self._curvature(*own, self._motions[:, :count])
            curvature += np.diag(slopes) - np.outer(slopes, slopes)
        by_limits = -np.eye(len(self._here))[peak.limit]
        return Condition(False, reading, np.log(reading), slopes, curvature, by_limits)

    def conditions(self, curved: bool) -> list[Condition]:
        """That of the limit that ends the run is first. If `curved`, the units are the values."""
        run, found = self._run, []
        if ends := len(run.ends):
            near = self._here[:, ends - 1] > (_NEAR if curved else _IN_SIGHT)
            near &= self._slopes[:, ends - 1, -1] > 0
            *earlier, last = self._causes
            others = [limit for limit in np.flatnonzero(near) if limit != last]
            found = [self._timed(np.array([*earlier, limit]), curved) for limit in (last, *others)]
        highest = max((peak.reading for peak in run.peaks), default=0.0)
        return found + [
            self._at_peak(index, curved and peak.reading == highest)
            for index, peak in enumerate(run.peaks)
        ]

"""The check of a grid against a finer one, and its refinement where the two differ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sorbeq.models._contactors import V, W
from sorbeq.models._dynamic import solve
from sorbeq.models._equilibrium import q_ref
from sorbeq.models._errors import SolverError
from sorbeq.models._mixture import Case
from sorbeq.models._numbers import check_laws
from sorbeq.models._progress import report
from sorbeq.models._resolution import NO_GRID, Axis, Resolution, first_resolution
from sorbeq.models._run import Run
from sorbeq.models._solution import Solution
from sorbeq.models.numerics._polynomials import Array

# The finer grid has an error too, so the coarser one's may exceed the gap between them.
COARSE_MARGIN = 1.5
_SETTLING = 5e-4  # of the duration
_MOST_ROUNDS = 10
_LARGEST_SOLUTION = 40_000_000  # numbers: 320 MB, and about a minute's work
_FINEST_SPHERE = 130


def _looks(run: Run, knots: Array) -> Array:
    """The run's own times; and, since a front may pass between those, some in each element.

    Just after a jump the loaded skin is too thin for any grid, so only the run's own count there.
    """
    if run.bottles:
        return run.check_times
    between = np.append(knots, (knots[1:] + knots[:-1]) / 2)
    jumps = [0.0, *(each.time for each in run.replacements)]
    jumps += [time for each in (run.feed, *run.changes.values()) if each for time in each.jumps()]
    since = between - np.sort(jumps)[np.searchsorted(np.sort(jumps), between, "right") - 1]
    return np.append(run.check_times, between[since >= _SETTLING * run.duration + knots[0]])


def _signature(solution: Solution, knots: Array) -> Array:
    """What must not depend on the grid, as fractions."""
    return np.concatenate([_of_solute(each, _looks(each.run, knots)) for each in solution.parts])


def _of_solute(solution: Solution, times: Array) -> Array:
    run = solution.run
    curve = solution.concentration(times) / run.c0
    if run.model.contactor.flows:
        return curve
    # A small dose hardly moves the liquid, so the liquid alone would vouch for any loading.
    values = run.per_vessel
    stripped = values[V.name] * run.c0 / values[W.name]
    return np.append(curve, solution.loading(times) / np.minimum(stripped, run.known[q_ref]))


def gap(one: Solution, other: Solution) -> float:
    if one is other:
        return 0.0
    return float(np.abs(_signature(one, other.knots) - _signature(other, other.knots)).max())


@dataclass(frozen=True, eq=False)
class Pair:
    """Solutions on a grid and on one that is finer in r, z and t."""

    coarse: Solution
    fine: Solution

    @cached_property
    def gap(self) -> float:
        return gap(self.coarse, self.fine)


def fixed_axes(run: Case) -> set[Axis]:
    choice = run.grid
    given: dict[Axis, object] = {
        "r": choice.radial_nodes,
        "z": choice.axial_elements,
        "t": choice.step_tolerance,
    }
    return {axis for axis, value in given.items() if value is not None}


class Refinement:
    """The solutions of one run on ever finer grids, none computed twice."""

    def __init__(self, run: Case, start: Resolution | None = None) -> None:
        for each in run.parts:
            check_laws(each)
        self.run, self._resolution = run, start or first_resolution(run)
        self._solved: dict[Resolution, Solution] = {}

    def _solve(self, resolution: Resolution) -> Solution:
        if resolution not in self._solved:
            report(f"{self.run.name}: solving on {resolution.nodes} nodes")
            self._solved[resolution] = solve(self.run, resolution)
        return self._solved[resolution]

    def _pair(self, coarse: Resolution) -> Pair:
        return Pair(
            self._solve(coarse), self._solve(NO_GRID if coarse == NO_GRID else coarse.refined())
        )

    def _shares(self, pair: Pair) -> dict[Axis, float]:
        """How much of the gap is due to each axis. The costliest axis gets what is left over."""
        resolution, knots = self._resolution, pair.fine.knots
        base = _signature(pair.coarse, knots)
        sizes: dict[Axis, int] = {"t": 1, "r": resolution.radial_nodes, "z": resolution.elements}
        *probed, last = (axis for axis, size in sizes.items() if size)
        changes = {
            axis: _signature(self._solve(resolution.refined(axis)), knots) - base for axis in probed
        }
        changes[last] = _signature(pair.fine, knots) - base - sum(changes.values())
        return {axis: float(np.abs(change).max()) for axis, change in changes.items()}

    def _affordable(self, pair: Pair, finer: Resolution) -> bool:
        now, then = pair.fine.resolution, finer.refined()
        steps = max(
            (then.elements or 1) / (now.elements or 1),
            (now.step_tolerance / then.step_tolerance) ** 0.25,
        )
        size = pair.fine.size * then.nodes / now.nodes * steps
        return bool(size <= _LARGEST_SOLUTION and then.radial_nodes <= _FINEST_SPHERE)

    def _first_pair(self) -> Pair:
        # On a grid far too coarse, the equations may have no solution at all.
        for _ in range(2):
            try:
                return self._pair(self._resolution)
            except SolverError:
                if fixed_axes(self.run):
                    raise
                self._resolution = self._resolution.refined()
        return self._pair(self._resolution)

    def until(self, tolerance: float) -> Pair:
        """Refine until the gap is within `tolerance`, or no more can be done; the caller checks."""
        pair = self._first_pair()
        for _ in range(_MOST_ROUNDS):
            if pair.gap <= tolerance:
                break
            try:
                finer = self._finer(pair, tolerance)
                if finer is None:
                    break
                self._solved = {key: each for key, each in self._solved.items() if key == finer}
                pair, self._resolution = self._pair(finer), finer
            except SolverError:
                break  # the last pair stands, with its gap
        return pair

    def _finer(self, pair: Pair, tolerance: float) -> Resolution | None:
        shares = self._shares(pair)
        free = {axis: shares[axis] for axis in shares.keys() - fixed_axes(self.run)}
        worst = max(free.values(), default=0.0)
        if len(free) < len(shares) and worst < max(tolerance, pair.gap) / 4:
            return None
        finer = self._resolution.refined(*(a for a in free if free[a] >= min(worst, tolerance / 2)))
        return finer if self._affordable(pair, finer) else None

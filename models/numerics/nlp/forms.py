"""The two forms of the collocation NLP. They have the same optimum."""

from collections.abc import Iterable
from dataclasses import replace

import casadi as ca
import numpy as np
from scipy import sparse

from sorbeq.models.core import Array
from sorbeq.models.numerics.dae import Collocation, System
from sorbeq.models.numerics.grids import STAGES, Trajectory
from sorbeq.models.numerics.nlp import ipopt
from sorbeq.models.numerics.nlp.blocks import DynamicBlock, ResidualBlock
from sorbeq.models.numerics.nlp.ipopt import SolverReport
from sorbeq.models.numerics.nlp.least_squares import Chart, Evaluation

_WINDOW_VARIABLES = 15_000
_NO_PATTERN = np.zeros(0, np.intp), np.zeros(0, np.intp)


def _joined(parts: Iterable[Array]) -> Array:
    return np.concatenate([np.zeros(0), *parts])


def _scales(start: Evaluation) -> Array:
    """Coordinates in units that change the sum of squares by about one."""
    return np.asarray(1 / np.maximum(np.linalg.norm(start.jacobian, axis=0), 1.0))


class Condensed:
    """The coordinates are the only variables; marching in time eliminates the states."""

    def __init__(self, start: Evaluation, lower: Array, upper: Array) -> None:
        self._scales = scales = _scales(start)
        self._latest = self._accepted = start
        self.start = start.coordinates / scales
        self.lower = lower / scales
        self.upper = upper / scales
        self._latest_x = self.start
        self.multipliers = np.zeros(0)
        self.limits = self.multipliers, self.multipliers
        self.jacobian_pattern = _NO_PATTERN
        rows, columns = np.tril_indices(len(scales))
        self.hessian_pattern = rows, columns

    def point(self, x: Array) -> Evaluation:
        if not np.array_equal(x, self._latest_x):
            self._latest, self._latest_x = self._accepted.moved(x * self._scales), x.copy()
        return self._latest

    def objective(self, x: Array) -> float:
        return self.point(x).objective

    def gradient(self, x: Array) -> Array:
        self._accepted = self.point(x)
        return self._accepted.gradient * self._scales

    def constraints(self, x: Array) -> Array:
        return np.zeros(0)

    def jacobian(self, x: Array) -> Array:
        return np.zeros(0)

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        scaled = self.point(x).reduced_hessian * np.outer(self._scales, self._scales)
        return np.asarray(objective_factor * scaled[self.hessian_pattern])


class _Part:
    """Where one block stands in the simultaneous NLP."""

    def __init__(self, block: DynamicBlock, first_row: int, chart: Chart) -> None:
        self.block, equations = block, block.equations
        self.rows = slice(first_row, first_row + equations.unknowns)
        self.columns = slice(self.rows.start + chart.size, self.rows.stop + chart.size)
        self.active = np.flatnonzero(chart.depends[block.unknowns].any(axis=0))
        self.reader = block.loss.whitened(block.reader[:, block.system.initial.size :])
        normal = sparse.tril(abs(self.reader).T @ abs(self.reader)).tocoo()
        self._pairs = normal.row, normal.col

        rows, columns = equations.jacobian_pattern()
        sizes = np.bincount(rows, np.abs(equations.jacobian()), equations.unknowns)
        self.row_scales = 1 / np.maximum(sizes, 1e-8)  # stiff rows would never look converged
        self.entry_scales = self.row_scales[rows]
        every = np.repeat(np.arange(equations.unknowns), len(self.active))
        active = np.tile(self.active, equations.unknowns)
        shift = self.columns.start
        self.jacobian_pattern = (
            np.append(rows, every) + first_row,
            np.append(columns + shift, active),
        )
        rows, columns = equations.hessian_pattern()
        self.hessian_pattern = (
            np.concatenate([rows, normal.row, every]) + shift,
            np.concatenate([columns + shift, normal.col + shift, active]),
        )

    def trajectory(self, x: Array) -> Trajectory:
        initial = self.block.system.initial
        states = np.concatenate([initial[None], x[self.columns].reshape(-1, *initial.shape)])
        return Trajectory(self.block.trajectory.mesh, states)

    def loss(self, x: Array) -> tuple[Array, Array, Array]:
        return self.block.loss(self.block.reader @ self.trajectory(x).states.ravel())

    def objective_hessian(self, x: Array) -> Array:
        if not self.reader.nnz:
            return np.zeros(0)
        stiffness = sparse.diags_array(self.loss(x)[2])
        return np.asarray(sparse.csr_array(self.reader.T @ stiffness @ self.reader)[self._pairs])


class Simultaneous:
    """The coordinates and all collocation states are variables; the equations are constraints."""

    def __init__(self, start: Evaluation, lower: Array, upper: Array) -> None:
        self._origin, self._chart, self._scales = start, start.chart, _scales(start)
        self._formulas = [block for block in start.blocks if not isinstance(block, DynamicBlock)]
        self._parts: list[_Part] = []
        states, multipliers, count = [], [], 0
        for block, pull in zip(start.blocks, start.pulls, strict=True):
            if isinstance(block, DynamicBlock):
                self._parts.append(_Part(block, count, start.chart))
                states.append(block.trajectory.states[1:].ravel())
                multipliers.append(block.multipliers(pull))
                count += block.equations.unknowns
        self.start = np.concatenate([start.coordinates / self._scales, *states])
        self.lower = np.append(lower / self._scales, np.full(count, -np.inf))
        self.upper = np.append(upper / self._scales, np.full(count, np.inf))
        self.limits = np.zeros(count), np.zeros(count)
        self._row_scales = _joined(part.row_scales for part in self._parts)
        self.multipliers = _joined(multipliers) / self._row_scales

        rows, columns = np.hstack([_NO_PATTERN, *(part.jacobian_pattern for part in self._parts)])
        self.jacobian_pattern = rows, columns
        self._corner = np.tril_indices(self._chart.size)
        rows, columns = np.hstack([*(part.hessian_pattern for part in self._parts), self._corner])
        self.hessian_pattern = rows, columns

    def _coordinates(self, x: Array) -> Array:
        return x[: self._chart.size] * self._scales

    def _unpack(self, x: Array) -> list[tuple[_Part, Collocation, Array]]:
        """Each part with its equations at `x`, and its unknowns' slopes in the variables."""
        values, slopes = self._chart(self._coordinates(x))
        return [
            (
                part,
                Collocation(part.block.system_at(values), part.trajectory(x), part.block.free),
                slopes[part.block.unknowns] * self._scales,
            )
            for part in self._parts
        ]

    def trajectories(self, x: Array) -> list[Trajectory]:
        return [part.trajectory(x) for part in self._parts]

    def point(self, x: Array) -> Evaluation:
        found = {
            part.block: replace(part.block, trajectory=part.trajectory(x)) for part in self._parts
        }
        blocks = [
            found[block] if isinstance(block, DynamicBlock) else block
            for block in self._origin.blocks
        ]
        return self._point(blocks, x)

    def _point(self, blocks: Iterable[ResidualBlock], x: Array) -> Evaluation:
        here = self._coordinates(x)
        return Evaluation([block.at(self._chart(here)[0]) for block in blocks], self._chart, here)

    def objective(self, x: Array) -> float:
        squares = sum(float(np.sum(part.loss(x)[0] ** 2)) for part in self._parts)
        return squares / 2 + self._point(self._formulas, x).objective

    def gradient(self, x: Array) -> Array:
        in_states = [np.multiply(*part.loss(x)[:2]) @ part.reader for part in self._parts]
        return np.concatenate([self._point(self._formulas, x).gradient * self._scales, *in_states])

    def constraints(self, x: Array) -> Array:
        return (
            _joined(equations.residuals() for _, equations, _ in self._unpack(x)) * self._row_scales
        )

    def jacobian(self, x: Array) -> Array:
        entries = []
        for part, equations, slopes in self._unpack(x):
            in_coordinates = equations.by_parameter() @ slopes[:, part.active]
            entries.append(equations.jacobian() * part.entry_scales)
            entries.append((in_coordinates * part.row_scales[:, None]).ravel())
        return _joined(entries)

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        size, entries = self._chart.size, []
        corner, pull = np.zeros((size, size)), np.zeros(size)
        for part, equations, slopes in self._unpack(x):
            weights = multipliers[part.rows] * part.row_scales
            hessian = equations.hessian(weights)
            mixed = hessian.mixed @ slopes[:, part.active]
            entries += [hessian.states, objective_factor * part.objective_hessian(x), mixed.ravel()]
            corner += slopes.T @ hessian.parameters @ slopes
            pull[part.block.unknowns] += weights @ equations.by_parameter()
        direct = objective_factor * self._point(self._formulas, x).reduced_hessian
        bending = self._chart.curvature(self._coordinates(x), pull)
        corner += (direct + bending) * np.outer(self._scales, self._scales)
        return np.concatenate([*entries, corner[self._corner]])


def solve_equations(
    system: System, guess: Trajectory, backend: str
) -> tuple[Trajectory, SolverReport]:
    """Solve the collocation equations in IPOPT, as an NLP with no freedom.

    No element depends on a later one, so a large problem is solved in windows of time.
    """
    mesh, states, nothing = guess.mesh, guess.states.copy(), np.zeros(0)
    chart = Chart(ca.SX(0, 1), ca.SX(0, 1))
    length = max(1, _WINDOW_VARIABLES // (STAGES * system.initial.size))
    reports = []
    for first in range(0, mesh.elements, length):
        own = states[STAGES * first : STAGES * (first + length) + 1]
        window = Trajectory(mesh.window(first, first + length), own)
        block = DynamicBlock(
            replace(system, initial=own[0]), window, sparse.csr_array((0, own.size))
        )
        nlp = Simultaneous(Evaluation([block], chart, nothing), nothing, nothing)
        found = ipopt.solve(nlp, backend)
        own[:] = nlp.trajectories(found.x)[0].states
        reports.append(found.report)
    return Trajectory(mesh, states), ipopt.combined(reports)

"""The physical quantities of a solution to an experiment's DAE."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sorbeq.models.case import Case, DynamicModel, FormulaModel, Run
from sorbeq.models.core import Array
from sorbeq.models.discretisation import MeshSpec, Problem, first_mesh
from sorbeq.models.numerics.grids import STAGES, Trajectory
from sorbeq.models.numerics.native import Kernel
from sorbeq.models.numerics.nlp import DynamicBlock
from sorbeq.models.physics import V
from sorbeq.models.simulation.explicit import ExplicitSolution
from sorbeq.models.simulation.solution import Solution

_TIMES_AT_ONCE = 2000
MOST_PROFILED_ELEMENTS = 48


def solve(case: Case, mesh_spec: MeshSpec) -> Solution:
    """On this grid, unchecked."""
    if isinstance(case, Run) and isinstance(case.model, FormulaModel):
        return ExplicitSolution(case)
    return solved(Problem(case, mesh_spec))


def solved(problem: Problem) -> "DynamicSolution":
    return DynamicSolution(problem, problem.integrated())


@dataclass(frozen=True, eq=False)
class DynamicSolution(Solution):
    problem: Problem
    trajectory: Trajectory
    index: int = 0  # of its solute
    first: "DynamicSolution | None" = None  # that of the first solute, which keeps what they share

    @property
    def case(self) -> Case:
        return self.problem.case

    @property
    def run(self) -> Run:
        return self.case.parts[self.index]

    @property
    def model(self) -> DynamicModel:
        return self.problem.solutes.dynamic[self.index]

    @property
    def place(self) -> int:
        """Of its solute's concentration among a cell's states."""
        return int(self.problem.discretised.carried[self.index].start)

    @cached_property
    def _others(self) -> list["DynamicSolution"]:
        return [replace(self, index=index, first=self) for index in range(1, len(self.case.parts))]

    @property
    def parts(self) -> list["DynamicSolution"]:
        first = self.first or self
        return [first, *first._others]

    @property
    def mesh_spec(self) -> MeshSpec:
        return self.problem.mesh_spec

    @property
    def size(self) -> int:
        return int(self.trajectory.states[1:].size)

    @property
    def knots(self) -> Array:
        return np.minimum(self.trajectory.mesh.edges + self.problem.delay, self.run.duration)

    def _moments(self, times: Array) -> Array:
        return times[:1] if self.run.bottles else times

    @cached_property
    def _measured(self) -> Array:
        """(points, contactors)."""
        return np.asarray(
            self.trajectory.states[..., self.place] @ self.problem.outlets.T * self.run.c0
        )

    @cached_property
    def _all_totals(self) -> list[Array]:
        parameters = self.problem.system.parameters_at(self.trajectory.mesh.times)
        return self.problem.discretised.totals(self.trajectory.states, parameters)

    @property
    def _totals(self) -> list[Array]:
        held, *rest = (self.first or self)._all_totals
        before = sum(len(each.balances) for each in self.problem.solutes.dynamic[: self.index])
        return [
            held[..., before : before + len(self.model.balances)],
            *(each[..., self.index] for each in rest),
        ]

    def concentration(self, times: Array) -> Array:
        reader = self.trajectory.mesh.reader(self._moments(times) - self.problem.delay)
        return np.asarray(reader @ self._measured).ravel()

    def reader(self, times: Array) -> sparse.csr_array:
        """The matrix from all the states to the concentration at `times`."""
        problem = self.problem
        in_time = self.trajectory.mesh.reader(self._moments(times) - problem.delay)
        own = np.arange(problem.system.initial.shape[1]) == self.place
        in_space = sparse.csr_array(np.kron(problem.outlets * self.run.c0, own))
        return sparse.csr_array(sparse.kron(in_time, in_space, format="csr"))

    def block(self, readers: Sequence[sparse.csr_array], free: Sequence[str]) -> DynamicBlock:
        reader = readers[0] if len(readers) == 1 else sparse.csr_array(sparse.vstack(readers))
        return DynamicBlock(self.problem.system, self.trajectory, reader, free=self._places(free))

    def curve_block(self, times: Array, free: Sequence[str]) -> DynamicBlock:
        return self.block([self.reader(times)], free)

    def regression(self, free: Sequence[str]) -> tuple[DynamicBlock, Array]:
        data = [(each, each.run.data) for each in self.parts]
        readers = [each.reader(rows.times[rows.used]) for each, rows in data]
        return self.block(readers, free), np.concatenate(
            [rows.values[rows.used] for _, rows in data]
        )

    @cached_property
    def _sensitivities(self) -> dict[tuple[str, ...], Array]:
        return {}

    def sensitivities(self, times: Array, free: Sequence[str]) -> Array:
        block = self.curve_block(times, free)
        key = tuple(free)
        found = (self.first or self)._sensitivities
        if key not in found:
            found[key] = block.equations.sensitivities().reshape(block.reader.shape[1], len(free))
        return np.asarray(block.reader @ found[key])

    def _in_cells(self, values: Array, times: Array) -> Array:
        """`values` (points, cells, ...) at `times`, each cell read by its own clock."""
        if len(times) > _TIMES_AT_ONCE:
            return np.concatenate(
                [self._in_cells(values, half) for half in np.array_split(times, 2)]
            )
        axial = self.mesh_spec.axial
        lags = np.zeros(self.run.vessels) if axial is None else self.problem.delay * axial.positions
        reader = self.trajectory.mesh.reader((times[:, None] - lags).ravel())
        points = reader.indices.reshape(len(times), len(lags), STAGES + 1)
        picked = values[points, np.arange(len(lags))[:, None]]
        return np.asarray(np.einsum("tck,tck...->tc...", reader.data.reshape(points.shape), picked))

    @cached_property
    def _even(self) -> "DynamicSolution":
        even = first_mesh(self.case, even=True)
        elements = min(max(even.elements, self.mesh_spec.elements // 2), MOST_PROFILED_ELEMENTS)
        return solved(
            Problem(
                self.case,
                replace(
                    self.mesh_spec,
                    elements=elements,
                    axial_grading=0.0,
                    forgetting=1.0,
                    step_tolerance=even.step_tolerance,
                ),
            )
        )

    @property
    def for_profiles(self) -> "DynamicSolution":
        """A graded bed is fine only near its outlet, so it is solved again on equal elements."""
        return (
            (self.first or self)._even.parts[self.index] if self.mesh_spec.axial_grading else self
        )

    def states(self, time: float) -> Array:
        return np.asarray(self._in_cells(self.trajectory.states, np.array([time]))[0])

    def profiles(self, time: float) -> list[Array]:
        """The loading, then each field: (cells, radial nodes)."""
        parameters = self.problem.system.parameters_at(np.array([time]))[0]
        return self._profile(self.states(time), parameters)

    @cached_property
    def _profile(self) -> Kernel:
        return self.problem.discretised.profile(self.index)

    def cell_loadings(self, times: Array) -> Array:
        """Each balance's solute per mass of carbon, kg/kg: (times, cells, balances)."""
        return self._in_cells(self._totals[0], times)

    def compartments(self, times: Array) -> Array:
        """The same over all the carbon: (times or bottles, balances)."""
        if not self.problem.delay:  # all cells keep one clock
            held = self.problem.shares @ self._totals[0]
            read = self.trajectory.mesh.reader(self._moments(times)) @ held.reshape(len(held), -1)
            return np.asarray(read.reshape(-1, held.shape[-1]))
        means = self.problem.shares @ self.cell_loadings(self._moments(times))
        return np.asarray(means.reshape(-1, means.shape[-1]))

    def loading(self, times: Array) -> Array:
        return np.asarray(self.compartments(times).sum(axis=1))

    def _exchanged(self) -> tuple[Array, Array]:
        """The solute that has come in, and gone out, with the water by each edge of the mesh."""
        run, mesh, passing = self.run, self.trajectory.mesh, self._totals[3][:, 0]
        if run.feed is not None:
            return mesh.integral(passing * run.feed(mesh.times)), mesh.integral(
                passing * self._measured[:, 0]
            )
        added, removed = np.zeros((2, len(mesh.edges)))
        for each in run.replacements:
            before, after = run.changes[V.name](
                np.array([each.time, np.nextafter(each.time, np.inf)])
            )
            old = self.concentration(np.array([min(each.time, run.duration)]))[0]
            added[mesh.edges > each.time] += after * (1 - each.kept) * each.concentration
            removed[mesh.edges > each.time] += (before - after * each.kept) * old
        return added, removed

    @property
    def inventory(self) -> Array:
        """The solute in each cell at each edge of the mesh: kg, or kg/m3 of the whole bed."""
        return np.asarray(self._totals[1][::STAGES] * self.problem.shares.sum(axis=0))

    def ledger(self) -> tuple[Array, Array]:
        """In those units, the solute that has come in, and that has gone out or decayed."""
        added, removed = self._exchanged()
        decaying = self._totals[2] @ self.problem.shares.sum(axis=0)
        return added, removed + self.trajectory.mesh.integral(decaying)

    @cached_property
    def mass_balance_error(self) -> float:
        present, (added, gone) = self.inventory.sum(axis=1), self.ledger()
        missing = float(np.abs(present[0] + added - gone - present).max())
        return missing and missing / float(present[0] + added[-1])  # none may have come in yet

"""A run on one grid: its DAE, and the physical quantities of a solution to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from sorbeq.models._contactors import L, V, c_i
from sorbeq.models._discretise import (
    Discretised,
    at_start,
    chain,
    discretise,
    pace,
    parameter_order,
)
from sorbeq.models._explicit import ExplicitSolution
from sorbeq.models._model import DynamicModel, inert_share
from sorbeq.models._resolution import Resolution
from sorbeq.models._run import Run
from sorbeq.models._solution import Solution
from sorbeq.models.numerics._blocks import DynamicBlock
from sorbeq.models.numerics._integrator import StepControl, integrate
from sorbeq.models.numerics._polynomials import Array
from sorbeq.models.numerics._radau import STAGES, Trajectory
from sorbeq.models.numerics._signal import Signal
from sorbeq.models.numerics._system import Reset, System

# A bed smooths the errors made inside it, so they count for less than those at its outlet.
_INSIDE_A_BED = 0.15
_TIMES_AT_ONCE = 2000


def solve(run: Run, resolution: Resolution) -> Solution:
    """The run on this grid, unchecked."""
    return (
        Problem(run, resolution).solve()
        if isinstance(run.model, DynamicModel)
        else ExplicitSolution(run)
    )


@dataclass(frozen=True, eq=False)
class Problem:
    run: Run
    resolution: Resolution
    initial: Array | None = None  # states to go on from, in place of the run's own start

    @property
    def model(self) -> DynamicModel:
        assert isinstance(self.run.model, DynamicModel)
        return self.run.model

    @cached_property
    def discretised(self) -> Discretised:
        return discretise(self.model, self.resolution.sphere)

    def _carried(self, concentration: Array) -> Array:
        """The states of fresh water: c, then any tracer. (..., carried)"""
        share = concentration / self.run.c0
        tracer = share if self.model.inert == inert_share else np.ones_like(share)
        return np.stack([share, tracer], axis=-1)[..., : self.discretised.cell.carried]

    @cached_property
    def system(self) -> System:
        run, order = self.run, parameter_order(self.model)
        cells = chain(self.discretised.cell, self.resolution.line, run.vessels)
        parameters = np.array([{**run.known, at_start: 0.0, pace: 1.0}[symbol] for symbol in order])
        places = {symbol.name: place for place, symbol in enumerate(order)}
        in_time = {places[name]: signal for name, signal in run.changes.items()}
        if self.model.preload is not None:
            in_time[places[at_start.name]] = Signal(np.zeros(2), np.array([1.0, 0.0]))

        initial, carried = np.zeros((cells.cells, cells.cell.size)), cells.cell.carried
        initial[:, carried:] = self.discretised.start(parameters)[0]
        if run.feed is None:
            initial[:, :carried] = self._carried(np.asarray(run.per_vessel[c_i.name]))
        feed = run.feed
        return System(
            cells,
            parameters,
            initial if self.initial is None else self.initial,
            inflows=tuple(Signal(feed.times, each) for each in self._carried(feed.values).T)
            if feed
            else (),
            in_time=in_time,
            by_cell={places[name]: each for name, each in run.bottles.items() if name in places},
            resets=tuple(
                Reset(
                    each.time,
                    each.kept,
                    (1 - each.kept) * self._carried(np.array(each.concentration)),
                )
                for each in run.replacements
            ),
        )

    @cached_property
    def shares(self) -> Array:
        """Each cell's share of each contactor: (contactors, cells)."""
        line = self.resolution.line
        return np.eye(self.run.vessels) if line is None else line.lengths[None]

    @cached_property
    def outlets(self) -> Array:
        """Each cell's weight in each measured concentration: (contactors, cells)."""
        line = self.resolution.line
        return self.shares if line is None else line.outflow[None]

    @cached_property
    def delay(self) -> float:
        """How far the outlet's clock runs behind the inlet's, s."""
        bed = self.model.contactor
        return self.run.evaluate(bed.liquid * L / bed.velocity) if self.model.delayed else 0.0

    def solve(self) -> "DynamicSolution":
        importance = _INSIDE_A_BED if self.model.contactor.flows else 1.0
        weights = self.discretised.volumes * importance**2
        looks = np.append(self.run.check_times - self.delay, self.run.first_look)
        first_step = min(1e-5 * self.run.duration, 0.1 * looks[looks > 0].min())
        control = StepControl(
            self.resolution.step_tolerance, first_step, self.outlets, self.shares, weights
        )
        return DynamicSolution(self, integrate(self.system, self.run.duration, control))


@dataclass(frozen=True, eq=False)
class DynamicSolution(Solution):
    problem: Problem
    trajectory: Trajectory

    @property
    def run(self) -> Run:
        return self.problem.run

    @property
    def resolution(self) -> Resolution:
        return self.problem.resolution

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
        return np.asarray(self.trajectory.states[..., 0] @ self.problem.outlets.T * self.run.c0)

    @cached_property
    def _totals(self) -> list[Array]:
        parameters = self.problem.system.parameters_at(self.trajectory.mesh.times)
        return self.problem.discretised.totals(self.trajectory.states, parameters)

    def concentration(self, times: Array) -> Array:
        reader = self.trajectory.mesh.reader(self._moments(times) - self.problem.delay)
        return np.asarray(reader @ self._measured).ravel()

    def curve_block(self, times: Array, free: Sequence[str]) -> DynamicBlock:
        problem = self.problem
        in_time = self.trajectory.mesh.reader(self._moments(times) - problem.delay)
        in_space = np.kron(
            problem.outlets * self.run.c0, np.eye(problem.system.initial.shape[1])[:1]
        )
        reader = sparse.csr_array(sparse.kron(in_time, sparse.csr_array(in_space), format="csr"))
        return DynamicBlock(problem.system, self.trajectory, reader, free=self._places(free))

    @cached_property
    def _sensitivities(self) -> dict[tuple[str, ...], Array]:
        return {}

    def sensitivities(self, times: Array, free: Sequence[str]) -> Array:
        block, key = self.curve_block(times, free), tuple(free)
        if key not in self._sensitivities:
            self._sensitivities[key] = block.equations.sensitivities().reshape(
                block.reader.shape[1], len(free)
            )
        return np.asarray(block.reader @ self._sensitivities[key])

    def _in_cells(self, values: Array, times: Array) -> Array:
        """`values` (points, cells, ...) at `times`, each cell read by its own clock."""
        if len(times) > _TIMES_AT_ONCE:
            return np.concatenate(
                [self._in_cells(values, half) for half in np.array_split(times, 2)]
            )
        line = self.resolution.line
        lags = np.zeros(self.run.vessels) if line is None else self.problem.delay * line.positions
        reader = self.trajectory.mesh.reader((times[:, None] - lags).ravel())
        points = reader.indices.reshape(len(times), len(lags), STAGES + 1)
        picked = values[points, np.arange(len(lags))[:, None]]
        return np.asarray(np.einsum("tck,tck...->tc...", reader.data.reshape(points.shape), picked))

    def states(self, time: float) -> Array:
        return np.asarray(self._in_cells(self.trajectory.states, np.array([time]))[0])

    def profiles(self, time: float) -> list[Array]:
        """The loading, then each field: (cells, radial nodes)."""
        parameters = self.problem.system.parameters_at(np.array([time]))[0]
        return self.problem.discretised.profile(self.states(time), parameters)

    def cell_loadings(self, times: Array) -> Array:
        """Each balance's solute per mass of carbon, kg/kg: (times, cells, balances)."""
        return self._in_cells(self._totals[0], times)

    def compartments(self, times: Array) -> Array:
        """The same over all the carbon: (times or bottles, balances)."""
        means = self.problem.shares @ self.cell_loadings(self._moments(times))
        return np.asarray(means.reshape(-1, means.shape[-1]))

    def loading(self, times: Array) -> Array:
        return np.asarray(self.compartments(times).sum(axis=1))

    def _exchanged(self) -> tuple[Array, Array]:
        """The solute that has come in, and gone out, with the water by each edge of the mesh."""
        run, mesh, passing = self.run, self.trajectory.mesh, self._totals[3][:, 0, 0]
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
        return np.asarray(self._totals[1][::STAGES, :, 0] * self.problem.shares.sum(axis=0))

    def ledger(self) -> tuple[Array, Array]:
        """In those units, the solute that has come in, and that has gone out or decayed."""
        added, removed = self._exchanged()
        decaying = self._totals[2][..., 0] @ self.problem.shares.sum(axis=0)
        return added, removed + self.trajectory.mesh.integral(decaying)

    @cached_property
    def mass_balance_error(self) -> float:
        present, (added, gone) = self.inventory.sum(axis=1), self.ledger()
        return float(np.abs(present[0] + added - gone - present).max() / (present[0] + added[-1]))

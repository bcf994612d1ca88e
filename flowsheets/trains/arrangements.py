"""Contactors that work together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import brentq

from sorbeq.flowsheets.trains.criterion import Criterion
from sorbeq.flowsheets.trains.service import checked, first_horizon, long_enough
from sorbeq.models.case import Case, Data, DynamicModel, Run
from sorbeq.models.core import Array, SolverError, report
from sorbeq.models.discretisation import MeshSpec, Problem, first_mesh
from sorbeq.models.numerics.dae import Signal, followed
from sorbeq.models.numerics.grids import gauss
from sorbeq.models.physics import L, V, W, c_i
from sorbeq.models.simulation import (
    DynamicSolution,
    Refinement,
    Simulation,
    Solution,
    simulate_run,
    solved,
)
from sorbeq.models.symbolic import c_0

_MOST_CYCLES = 60
_SETTLED = 3e-4  # the change of the cycle's time that is still to come
_LONGEST_STAY = 16.0  # residence times; longer ones have a chance of 1e-7


def _outlet(solution: Solution, tolerance: float) -> Signal:
    """The effluent as a feed, with no more rows than follow it within `tolerance` (kg/m3)."""
    knots = np.union1d(0.0, solution.knots)
    times = np.unique(np.linspace(knots[:-1], knots[1:], 33))
    return followed(times, solution.concentration(times), tolerance)


def in_series(runs: Sequence[Run]) -> list[Simulation]:
    """Each bed on the effluent of the one before, for the first one's duration."""
    first, found = runs[0], [simulate_run(Refinement(runs[0]))]
    for run in runs[1:]:
        passed_on = first.grid.tolerance / 10
        feed = _outlet(found[-1].solution, passed_on * first.c0)
        values = {**run.values, c_0.name: first.c0}
        run = replace(
            run,
            feed=feed,
            values=values,
            c0=first.c0,
            duration=first.duration,
            data=Data(),
            sample_times=np.zeros(0),
            limits=first.limits,
            warnings=(),
        )
        simulation = simulate_run(Refinement(run))
        found.append(
            replace(
                simulation,
                error_estimate=float(
                    np.hypot(simulation.error_estimate, found[-1].error_estimate + passed_on)
                ),
            )
        )
    return found


def staggered(run: Run, beds: int, limit: float) -> tuple[Simulation, float]:
    """The life of each of `beds` in parallel. Their blend is worst just before the oldest goes."""
    ages = np.arange(1, beds + 1) / beds

    def life(solution: Solution) -> float | None:
        def excess(time: float) -> float:
            return float(solution.concentration(time * ages).mean()) - limit

        return (
            float(brentq(excess, 0.0, solution.run.duration))
            if excess(solution.run.duration) > 0
            else None
        )

    return checked(first_horizon(Criterion.at(limit).accurate(run)), life)


@dataclass(frozen=True)
class Cycle:
    """From one rotation to the next. Amounts are in kg per volume of the whole train."""

    time: float
    lead_outlet: float  # kg/m3, at its end
    lead_loading: float  # kg/kg, at its end
    fed: float
    passed: float  # or destroyed
    discarded: float  # with the spent bed
    left: float  # in the others


def _continued(mesh_spec: MeshSpec, states: Array | None, run: Case) -> DynamicSolution:
    return solved(Problem(run, mesh_spec, states))


def _cycles(run: Run, mesh_spec: MeshSpec, criterion: Criterion) -> list[Cycle]:
    cycles, states, clean = list[Cycle](), None, Problem(run, mesh_spec).system.initial
    own = len(clean) // mesh_spec.beds
    for number in range(1, _MOST_CYCLES + 1):
        report(f"lead-lag cycle {number} on {mesh_spec.nodes} nodes a bed")
        time = long_enough(run, partial(_continued, mesh_spec, states), criterion.time)[1]
        if time <= 1e-6 * run.duration:
            raise SolverError(
                "limit cannot be met: the train leaks more than it from the start of a cycle"
            )
        solution = _continued(mesh_spec, states, replace(run, duration=time))
        (fed, passed) = solution.ledger()
        held = solution.inventory[-1]
        end = solution.trajectory.states[-1]
        assert mesh_spec.axial is not None
        outlet = mesh_spec.axial.at((1 - 1e-12) / mesh_spec.beds) @ end[:, 0] * run.c0
        loading = (
            solution.cell_loadings(np.array([time]))[0, :own].sum(axis=1)
            @ mesh_spec.axial.lengths[:own]
        )
        cycles.append(
            Cycle(
                time,
                outlet,
                loading * mesh_spec.beds,
                fed[-1],
                passed[-1],
                held[:own].sum(),
                held[own:].sum(),
            )
        )
        # At the cyclic steady state the spent bed takes away what the cycle has kept.
        if number > 1 and abs(cycles[-1].left - cycles[-2].left) < _SETTLED * cycles[-1].discarded:
            return cycles
        states, run = np.vstack([end[own:], clean[:own]]), replace(run, duration=1.2 * time)
    raise SolverError(f"the cycles had not settled after {_MOST_CYCLES}")


def lead_lag(run: Run, beds: int, limit: float) -> tuple[list[Cycle], float]:
    """The cycles to the steady state, and the relative error of the last one's time.

    At the limit the lead bed goes, the others move up with their profiles, and a clean one is last.
    """
    assert isinstance(run.model, DynamicModel)
    criterion = Criterion.at(limit)
    longer = criterion.accurate(run).with_values({L.name: beds * run.values[L.name]})
    (train,) = first_horizon(longer.changed(model=replace(run.model, steady_flow=False))).parts
    # The beds move up, so none can be graded towards its outlet.
    whole = (
        Refinement(train, first_mesh(train, even=True)).until(train.grid.tolerance).coarse.mesh_spec
    )
    coarse = replace(whole, elements=-(-whole.elements // beds), beds=beds)
    rough, fine = (_cycles(train, each, criterion) for each in (coarse, coarse.refined()))
    return fine, abs(rough[-1].time / fine[-1].time - 1)


def stirred(run: Run, residence_time: float) -> tuple[float, Simulation]:
    """The effluent of a steady, stirred tank, and the history of one particle in it.

    Each particle sees the effluent's concentration, for a time that is exponentially distributed.
    """
    assert isinstance(run.model, DynamicModel)
    dose, model = run.values[W.name] / run.values[V.name], replace(run.model, inert=None)
    fed = run.evaluate(run.model.adsorbable(c_0))
    histories: dict[float, Simulation] = {}

    def excess(log_share: float) -> float:
        level = fed * np.exp(log_share)
        values = {**run.values, V.name: 1e12 * run.values[V.name], c_i.name: level, c_0.name: level}
        early = residence_time * np.geomspace(0.01, 1, 5)
        bath = replace(
            run,
            model=model,
            values=values,
            c0=level,
            duration=_LONGEST_STAY * residence_time,
            data=Data(),
            sample_times=early,
        )
        histories[log_share] = simulation = simulate_run(Refinement(bath))
        edges = np.union1d(simulation.solution.knots, np.linspace(0, bath.duration, 33))
        (nodes, weights) = gauss(4)
        times: Array = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
        chances = (
            np.outer(np.diff(edges), weights).ravel()
            * np.exp(-times / residence_time)
            / residence_time
        )
        return float(np.log((level + dose * chances @ simulation.solution.loading(times)) / fed))

    lowest = -1.0
    while excess(lowest) > 0:
        lowest *= 2
        if lowest < -64:
            raise SolverError("the dose leaves nothing that can be computed")
    found = brentq(excess, lowest, 0.0, xtol=1e-5)
    return run.c0 - fed + fed * float(np.exp(found)), histories[
        min(histories, key=lambda each: abs(each - found))
    ]

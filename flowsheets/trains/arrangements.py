"""Contactors that work together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from sorbeq.flowsheets.trains.criterion import Criterion
from sorbeq.flowsheets.trains.rotation import at_outlet_of, train_of
from sorbeq.flowsheets.trains.service import checked, first_horizon, long_enough
from sorbeq.models.case import Case
from sorbeq.models.core import Array, SolverError, report
from sorbeq.models.discretisation import MeshSpec, Problem
from sorbeq.models.numerics.dae import Signal, constant, followed
from sorbeq.models.numerics.grids import Trajectory, gauss
from sorbeq.models.physics import Q_tank, V, W, c_i, stirred_tank
from sorbeq.models.simulation import (
    Curve,
    DynamicSolution,
    Refinement,
    Simulation,
    Solution,
    checked_simulation,
)
from sorbeq.models.symbolic import c_0

_MOST_CYCLES = 60
_SETTLED = 3e-4  # the change of the cycle's time that is still to come
_LONGEST_STAY = 16.0  # residence times; longer ones have a chance of 1e-7


def _outlet(curve: Curve, tolerance: float) -> Signal:
    """The effluent as a feed, with no more rows than follow it within `tolerance` (kg/m3)."""
    knots = np.union1d(0.0, curve.solution.knots)
    times = np.unique(np.linspace(knots[:-1], knots[1:], 33))
    return followed(times, curve.concentration(times), tolerance)


def in_series(cases: Sequence[Case]) -> list[Simulation]:
    """Each bed on the effluent of the one before, for the first one's duration."""
    first, found = cases[0], [checked_simulation(cases[0])]
    passed_on = first.grid.tolerance / 10
    for case in cases[1:]:
        components = tuple(
            replace(
                own.fed(_outlet(curve, passed_on * curve.component.c0), curve.component.c0),
                limits=curve.component.limits,
                warnings=(),
            )
            for own, curve in zip(case.components, found[-1].curves, strict=True)
        )
        case = replace(case, components=components).without_data().lasting(first.duration)
        simulation = checked_simulation(case)
        error = np.hypot(simulation.error_estimate, found[-1].error_estimate + passed_on)
        found.append(replace(simulation, error_estimate=float(error)))
    return found


def staggered(case: Case, beds: int, limit: float) -> tuple[Simulation, float]:
    """The life of each of `beds` in parallel. Their blend is worst just before the oldest goes."""
    ages = np.arange(1, beds + 1) / beds

    def life(solution: Solution) -> float | None:
        def excess(time: float) -> float:
            return float(solution.curves[0].concentration(time * ages).mean()) - limit

        return (
            float(brentq(excess, 0.0, solution.case.duration))
            if excess(solution.case.duration) > 0
            else None
        )

    return checked(first_horizon(Criterion.at(limit).accurate(case)), life)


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


def _cycles(case: Case, mesh_spec: MeshSpec, criterion: Criterion) -> list[Cycle]:
    cycles, past, beds = list[Cycle](), None, case.protocol.rotation.beds
    times, span, before = [0.0], case.duration, np.zeros(2)
    for number in range(1, _MOST_CYCLES + 1):
        report(f"lead-lag cycle {number} on {mesh_spec.nodes} nodes a bed")

        def onward(longer: Case, past: Trajectory | None = past) -> DynamicSolution:
            problem = Problem(train_of(longer, beds, times[1:]), mesh_spec)
            return DynamicSolution(problem, problem.integrated(past))

        def spent(solution: Solution) -> float | None:
            def excess(time: float) -> float:
                return float(criterion.readings(solution, time).max()) - 1

            knots = solution.knots[solution.knots > times[-1]]
            over = next((k for k, time in enumerate(knots) if excess(time) >= 0), None)
            if not over:
                return None if over is None else times[-1]
            return float(brentq(excess, *knots[over - 1 : over + 1]))

        end = long_enough(case.lasting(times[-1] + span), onward, spent)[1]
        if end - times[-1] <= 1e-6 * span:
            raise SolverError(
                "limit cannot be met: the train leaks more than it from the start of a cycle"
            )
        solution = onward(case.lasting(end))
        (curve,), now = solution.curves, np.array([end])
        totals = np.array(curve.ledger())[:, -1]
        fed, gone = totals - before
        held = curve.inventory[-1].reshape(beds, -1).sum(axis=1)
        assert mesh_spec.axial is not None
        lengths = mesh_spec.axial.lengths
        cycles.append(
            Cycle(
                end - times[-1],
                at_outlet_of(solution, 0).curves[0].concentration(now)[0],
                curve.node_loadings(now)[0, : len(lengths)].sum(axis=1) @ lengths,
                fed,
                gone - (cycles[-1].discarded if cycles else 0.0),
                held[0],
                held[1:].sum(),
            )
        )
        # At the cyclic steady state the spent bed takes away what the cycle has kept.
        if number > 1 and abs(cycles[-1].left - cycles[-2].left) < _SETTLED * cycles[-1].discarded:
            return cycles
        past, span, before = solution.trajectory, 1.2 * cycles[-1].time, totals
        times.append(end)
    raise SolverError(f"the cycles had not settled after {_MOST_CYCLES}")


def lead_lag(case: Case, beds: int, limit: float) -> tuple[list[Cycle], float]:
    """The cycles to the steady state, and the relative error of the last one's time.

    At the limit the lead bed goes, the others move up with their profiles, and a clean one is last.
    """

    criterion = Criterion.at(limit)
    train = train_of(criterion.accurate(case), beds)
    train = train.lasting(beds * first_horizon(train).duration)
    coarse = Refinement(train).until(train.grid.tolerance).coarse.mesh_spec
    rough, fine = (_cycles(train, mesh_spec, criterion) for mesh_spec in (coarse, coarse.refined()))
    return fine, abs(rough[-1].time / fine[-1].time - 1)


def _marked_particle(batch: Case, level: float, residence_time: float) -> Case:
    """One particle in a tank that is steady at `level`, to which it makes no difference."""
    values = {W.name: 0.0, Q_tank.name: batch.conditions[V.name] / residence_time, c_i.name: level}
    tank = batch.without_data().with_models(contactor=stirred_tank, inert=None).with_values(values)
    tank = tank.mapped(lambda component: component.fed(constant(level), level))
    early = residence_time * np.geomspace(0.01, 1, 5)
    return tank.lasting(_LONGEST_STAY * residence_time).sampled_at(early)


def stirred(batch: Case, residence_time: float) -> tuple[float, Simulation]:
    """The effluent of a steady, stirred tank, and the history of one particle in it.

    Each particle sees the effluent's concentration, for a time that is exponentially distributed.
    """
    (component,) = batch.components
    dose = batch.conditions[W.name] / batch.conditions[V.name]
    fed = component.evaluate(component.model.adsorbable(c_0))
    histories: dict[float, Simulation] = {}

    def excess(log_share: float) -> float:
        level = fed * np.exp(log_share)
        history = checked_simulation(_marked_particle(batch, level, residence_time))
        histories[log_share], (nodes, weights) = history, gauss(4)
        edges = np.union1d(history.solution.knots, np.linspace(0, history.case.duration, 33))
        times: Array = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
        density = np.exp(-times / residence_time) / residence_time
        chances = np.outer(np.diff(edges), weights).ravel() * density
        return float(np.log((level + dose * chances @ history.curves[0].loading(times)) / fed))

    lowest = -1.0
    while excess(lowest) > 0:
        lowest *= 2
        if lowest < -64:
            raise SolverError("the dose leaves nothing that can be computed")
    found = brentq(excess, lowest, 0.0, xtol=1e-5)
    nearest = min(histories, key=lambda tried: abs(tried - found))
    return component.c0 - fed + fed * float(np.exp(found)), histories[nearest]

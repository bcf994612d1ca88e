"""Trains that follow from single contactors: a series, staggered beds, a stirred tank."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sorbeq.flowsheets.trains.calendar import at_cycle_end, leaking
from sorbeq.flowsheets.trains.criterion import Breach, Criterion
from sorbeq.flowsheets.trains.effluent import Effluent
from sorbeq.flowsheets.trains.service import checked, first_horizon
from sorbeq.models.case import Case, Protocol
from sorbeq.models.core import Array, SolverError
from sorbeq.models.numerics.dae import Signal, constant, followed
from sorbeq.models.numerics.grids import gauss
from sorbeq.models.physics import Q_tank, V, W, c_i, stirred_tank
from sorbeq.models.simulation import Curve, Simulation, Solution, checked_simulation
from sorbeq.models.symbolic import c_0

_LONGEST_STAY = 16.0  # residence times; longer ones have a chance of 1e-7
_MOST_ITERATIONS, _BALANCED = 60, 2e-4  # of the feed, before a last step
_NUDGE, _LONGEST_STEP = 0.02, 4.0  # in the logarithm of a concentration


def _outlet(curve: Curve, tolerance: float) -> Signal:
    """The effluent as a feed, with no more rows than follow it within `tolerance` (kg/m3)."""
    knots = np.union1d(0.0, curve.solution.knots)
    times = np.unique(np.linspace(knots[:-1], knots[1:], 33))
    return followed(times, curve.concentration(times), tolerance)


def _downstream(case: Case, before: Simulation, passed_on: float) -> Case:
    """On the effluent of the bed before it, at a flow that changes as that one's does."""
    upstream, own = before.case, {component.solute: component for component in case.components}
    components = []
    for curve in before.curves:
        given = curve.component
        fed = own[given.solute].fed(_outlet(curve, passed_on * given.c0), given.c0)
        supply = replace(fed.supply, absent=given.supply.absent and own[given.solute].supply.absent)
        components.append(replace(fed, supply=supply, limits=given.limits, warnings=()))
    changes = {
        name: Signal(flow.times, flow.values * case.conditions[name] / upstream.conditions[name])
        for name, flow in upstream.protocol.changes.items()
    }
    case = replace(
        case, components=tuple(components), protocol=Protocol(upstream.duration, changes)
    )
    return case.without_data().with_models(steady_flow=not changes)


def in_series(cases: Sequence[Case]) -> list[Simulation]:
    """Each bed on the effluent of the one before, for the first one's duration."""
    found, passed_on = [checked_simulation(cases[0])], cases[0].grid.tolerance / 10
    for case in cases[1:]:
        simulation = checked_simulation(_downstream(case, found[-1], passed_on))
        error = np.hypot(simulation.error_estimate, found[-1].error_estimate + passed_on)
        found.append(replace(simulation, error_estimate=float(error)))
    return found


def staggered(case: Case, beds: int, criterion: Criterion) -> tuple[Simulation, Breach]:
    """One of `beds` in parallel on a constant feed, and the time between two changeouts."""
    instant, case = Criterion(criterion.limits), criterion.accurate(case)

    def blend(solution: Solution) -> Effluent:
        return at_cycle_end(Effluent.of(solution), criterion.window, beds)

    def interval(solution: Solution) -> float | None:
        return instant.time(blend(solution), after=2 * case.hold_up)

    simulation, time = checked(first_horizon(case, criterion.reachable(case)), interval)
    breach = instant.first(blend(simulation.solution), after=2 * case.hold_up)
    assert breach is not None
    if time <= 2 * case.hold_up * (1 + 1e-9):
        raise leaking(case, breach, Effluent.of(simulation.solution))
    return simulation, breach


def _marked_particle(batch: Case, levels: Array, residence_time: float) -> Case:
    """One particle in a tank that is steady at `levels`, to which it makes no difference."""
    values = {W.name: 0.0, Q_tank.name: batch.conditions[V.name] / residence_time}
    tank = batch.without_data().with_models(contactor=stirred_tank, inert=None).with_values(values)
    components = []
    for own, level in zip(tank.components, levels.tolist(), strict=True):
        fed = own.with_values({c_i.name: level}).fed(constant(level), level or own.c0)
        components.append(replace(fed, supply=replace(fed.supply, absent=not level)))
    early = residence_time * np.geomspace(0.01, 1, 5)
    tank = replace(tank, components=tuple(components))
    return tank.lasting(_LONGEST_STAY * residence_time).sampled_at(early)


def _mean_loadings(history: Simulation, residence_time: float) -> Array:
    """Of particles whose stays are exponentially distributed."""
    nodes, weights = gauss(4)
    edges = np.union1d(history.solution.knots, np.linspace(0, history.case.duration, 33))
    times: Array = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
    density = np.exp(-times / residence_time) / residence_time
    chances = np.outer(np.diff(edges), weights).ravel() * density
    return np.array([chances @ curve.loading(times) for curve in history.curves])


def stirred(batch: Case, residence_time: float) -> tuple[Array, Simulation]:
    """The effluent of a steady, stirred tank by solute, and the history of one particle in it.

    Each particle sees the effluent's concentrations for as long as it stays.
    """
    dose = batch.conditions[W.name] / batch.conditions[V.name]
    present = np.array([not own.supply.absent for own in batch.components])
    fed = present * [own.evaluate(own.model.adsorbable(c_0)) for own in batch.components]

    @cache
    def balance(*log_shares: float) -> tuple[Array, Simulation]:
        """The logarithm of what leaves over what is fed, if these shares stay in the water."""
        levels = fed.copy()
        levels[present] *= np.exp(log_shares)
        history = checked_simulation(_marked_particle(batch, levels, residence_time))
        leaving = levels + dose * _mean_loadings(history, residence_time)
        return np.log(leaving[present] / fed[present]), history

    # Newton's method. Its differences are wide, since each solve chooses its own mesh.
    here = np.full(present.sum(), -1.0)
    for _ in range(_MOST_ITERATIONS):
        excess, history = balance(*here)
        slopes = [
            (balance(*(here - step))[0] - excess) / -_NUDGE for step in _NUDGE * np.eye(len(here))
        ]
        change = -np.linalg.lstsq(np.transpose(slopes), excess)[0]
        if np.abs(excess).max() < _BALANCED and np.abs(change).max() < _NUDGE:
            effluent = present * [own.c0 for own in batch.components] - fed  # what cannot adsorb
            effluent[present] += fed[present] * np.exp(np.minimum(here + change, 0.0))
            return effluent, history
        change *= min(1.0, _LONGEST_STEP / np.abs(change).max())
        while np.abs(change).max() > _NUDGE and (
            np.linalg.norm(balance(*np.minimum(here + change, 0.0))[0]) > np.linalg.norm(excess)
        ):
            change /= 2
        here = np.minimum(here + change, 0.0)
        if here.min() < -64:
            raise SolverError("the dose leaves nothing that can be computed")
    raise SolverError("the tank's balance did not settle")

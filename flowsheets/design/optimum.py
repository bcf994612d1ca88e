"""A design from start to finish, confirmed by a fresh simulation."""

from dataclasses import dataclass

import numpy as np

from sorbeq.estimation.problem import Estimates, quantile_of, stretched, unit_step, unstretched
from sorbeq.estimation.uncertainty import places_in
from sorbeq.flowsheets.design.nlp import MESH_HOLDS_WITHIN, Collocated, approach
from sorbeq.flowsheets.design.problem import DesignProblem
from sorbeq.flowsheets.trains import checked, long_enough, weights_of
from sorbeq.models.core import Array, InputError, SolverError
from sorbeq.models.numerics.nlp import SolverReport
from sorbeq.models.simulation import DynamicSolution, Refinement, Simulation

AGREEMENT = 3e-3  # of the service time, between the NLP and the simulation that confirms it
_CLEARLY_BROKEN = 0.02  # more than a rough grid could account for
_MOST_SOLVES = 40  # along a flat valley, each moves only as far as its mesh holds
_MOST_MARGINS = 8
_REMEDY = "Widen the ranges under vary, or relax it"


@dataclass(frozen=True, eq=False)
class Designed:
    duty: DesignProblem
    coordinates: Array  # with the service time that the NLP found
    multipliers: Array  # of the limit, then of each bound
    solver: SolverReport
    simulation: Simulation
    service_time: float  # by that simulation


def _impossible(duty: DesignProblem, coordinates: Array) -> SolverError:
    excesses = duty.excesses(coordinates)
    broken = [
        bound
        for bound, excess in zip(duty.bounds, excesses, strict=True)
        if excess > min(excesses.max() / 2, _CLEARLY_BROKEN)
    ]
    pressed = [
        bound.name
        for bound, excess in zip(duty.bounds, excesses, strict=True)
        if abs(excess) < 0.01 and bound not in broken
    ]
    wanted = "; ".join(
        f"{bound.name} cannot be met: {bound.value:.4g} {duty.figures[bound.figure][1]} "
        "is asked for, "
        f"and the nearest design has {duty.figure(bound.figure, coordinates):.3g}"
        for bound in broken
    )
    return SolverError(
        f"{wanted}{', held by ' + ' and '.join(pressed) if pressed else ''}. {_REMEDY}"
    )


def _collocated(duty: DesignProblem, coordinates: Array, tolerance: float) -> Collocated:
    case = duty.case_at(coordinates).lasting(1.05 * float(np.exp(coordinates[-1])))
    solution, time = long_enough(
        case, lambda each: Refinement(each).until(tolerance).coarse, duty.criterion.time
    )
    assert isinstance(solution, DynamicSolution)
    return Collocated(duty, solution, time)


def design_bed(duty: DesignProblem, backend: str, start: Array | None = None) -> Designed:
    rough = approach(duty, start)
    if rough.elasticities is None:
        raise SolverError(
            "limit cannot be met: every bed within the ranges leaks more than it from the "
            f"start. {_REMEDY}"
        )
    coordinates, tolerance = rough.coordinates, duty.case.grid.tolerance
    if duty.excesses(coordinates).max() > _CLEARLY_BROKEN:
        raise _impossible(duty, coordinates)
    for _ in range(_MOST_SOLVES):
        collocated = _collocated(duty, coordinates, tolerance)
        found = collocated.solve(backend)
        if not found.converged:
            if duty.excesses(collocated.here).max() > 0 and "Infeasible" in found.report.status:
                raise _impossible(duty, collocated.here)
            raise SolverError(f"IPOPT stopped with {found.report.status}")
        coordinates = found.x
        if np.abs(coordinates - collocated.here)[:-1].max() > 0.99 * MESH_HOLDS_WITHIN:
            continue
        case = duty.case_at(coordinates).lasting(1.5 * float(np.exp(coordinates[-1])))
        simulation, time = checked(case, duty.criterion.time)
        if (
            abs(np.log(time) - coordinates[-1]) < AGREEMENT
            or tolerance < duty.case.grid.tolerance / 10
        ):
            return Designed(duty, coordinates, found.multipliers, found.report, simulation, time)
        tolerance /= 4
    raise SolverError(f"the design was still moving after {_MOST_SOLVES} solves")


def design_with_margin(
    nominal: Designed, estimates: Estimates, probability: float, backend: str
) -> Designed:
    """The design for the least favourable parameters that are as likely as `probability` allows.

    That point depends on the design, so the two are found in turn: the first-order reliability
    method, in the parameters' stretched form.
    """
    duty, places = nominal.duty, places_in(nominal.duty.case, estimates)
    items = [estimates.items[index] for index in places.values()]
    doubtful = [item.label for item in items if item.doubt]
    if doubtful or not items:
        reason = (
            f"the fit does not determine {', '.join(doubtful)}"
            if doubtful
            else "no fitted parameter is used in this bed"
        )
        raise InputError(
            f"{reason}, so no probability follows. Improve the fit, or remove it.",
            "design.probability",
        )
    steps = np.array([unit_step(item.value, item.domain) for item in items])
    covariance = estimates.covariance[np.ix_(*[list(places.values())] * 2)] / np.outer(steps, steps)
    distance = quantile_of(estimates.freedom or np.inf, probability)

    found, shift = nominal, np.zeros(len(items))
    for _ in range(_MOST_MARGINS):
        solution = found.simulation.solution
        assert isinstance(solution, DynamicSolution)
        block = duty.criterion.block(solution, found.service_time, list(places))
        pairs = zip(block.system.parameters[list(block.free)], items, strict=True)
        slopes = (
            weights_of(block.predictions)
            @ block.slopes
            * [unit_step(value, pair.domain) for value, pair in pairs]
        )
        spread = np.sqrt(slopes @ covariance @ slopes)
        if found is not nominal and abs(distance - slopes @ shift / spread) < 0.01:
            return found
        shift = distance * covariance @ slopes / spread
        values = {
            key: unstretched(stretched(item.value, item.domain) + step, item.domain)
            for key, item, step in zip(places, items, shift, strict=True)
        }
        found = design_bed(duty.with_values(values), backend, found.coordinates)
    raise SolverError("the least favourable parameters did not settle")

"""A design from start to finish, confirmed by a fresh simulation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sorbeq.estimation.problem import (
    Estimate,
    Estimates,
    quantile_of,
    stretched,
    unit_step,
    unstretched,
)
from sorbeq.estimation.uncertainty import places_in
from sorbeq.flowsheets.design.approach import CLEARLY_BROKEN, approach, merit_of
from sorbeq.flowsheets.design.nlp import Step, step_from
from sorbeq.flowsheets.design.operation import operated
from sorbeq.flowsheets.design.problem import DesignProblem
from sorbeq.flowsheets.design.response import Response
from sorbeq.flowsheets.design.run import Run
from sorbeq.flowsheets.trains import Effluent
from sorbeq.models.core import Array, InputError, SolverError

AGREEMENT = 3e-3  # of the service time, between the NLP and the simulation that confirms it
_REACH = 0.15  # of the sizes' logarithms, within which a quadratic holds
_SHORT, _FLAT = 0.05, 1e-4  # a step, and a change of the objective, that may be the last
_MOST_SOLVES = 40  # along a flat valley, each moves only so far
_MOST_MARGINS = 8
_REMEDY = "Widen the ranges under vary, or relax it"


class ImpossibleError(SolverError):
    """No plant within the ranges does what is asked."""


@dataclass(frozen=True, eq=False)
class Designed:
    run: Run  # the one that confirms it
    step: Step
    at_jump: bool = False  # no slope holds it, but a jump of the service time beside it

    @property
    def duty(self) -> DesignProblem:
        return self.run.duty

    @property
    def coordinates(self) -> Array:
        return self.run.coordinates


def _culprit(run: Run) -> tuple[str, str]:
    """The solute that ends the run, and its limit, in words."""
    criterion, case, water = run.duty.criterion, run.solution.case, Effluent.of(run.solution)
    if run.leaks:
        levels = water.concentrations(np.array([min(3 * run.passage, case.duration)]))
    else:
        levels = run.levels(water, run.ends if run.duty.train.rotates else np.array([run.spent]))
    parts = criterion.matrix(len(levels)) * levels[:, -1]
    worst = int(parts.sum(axis=1).argmax())
    limit, solute = criterion.limits[worst], case.components[int(parts[worst].argmax())].solute
    return solute, f"{limit.name} ({f'{limit.value:.4g} {limit.unit}'.strip()})"


def _pressed(run: Run) -> str:
    excesses = run.duty.excesses(run.coordinates)
    pairs = zip(run.duty.bounds, excesses, strict=True)
    names = [bound.name for bound, excess in pairs if -0.01 < excess < min(0.01, _broken(excesses))]
    return f", held by {' and '.join(names)}" if names else ""


def _broken(excesses: Array) -> float:
    """The excess from which a bound is named as broken."""
    return float(np.clip(excesses.max() / 2, 1e-4, CLEARLY_BROKEN))


def _impossible(run: Run) -> ImpossibleError:
    duty, excesses, (solute, limit) = run.duty, run.duty.excesses(run.coordinates), _culprit(run)
    if duty.is_dose:
        reading = max(peak.reading for peak in run.peaks)
        wanted = (
            f"limit cannot be met: the highest dose, {duty.figure('dose', run.coordinates):.4g} "
            f"kg/m3, leaves {solute} at {reading:.3g} times {limit}"
        )
    elif run.leaks:
        wanted = (
            f"limit cannot be met: every bed within the ranges leaks more {solute} than {limit} "
            "from the start"
        )
    else:
        wanted = "; ".join(
            f"{bound.name} cannot be met: {bound.value:.4g} {duty.figures[bound.figure][1]} "
            "is asked for, and the nearest design has "
            f"{duty.figure(bound.figure, run.coordinates):.3g}"
            + (f", when {solute} reaches {limit}" if bound.figure == "service_time" else "")
            for bound, excess in zip(duty.bounds, excesses, strict=True)
            if excess > _broken(excesses)
        )
    return ImpossibleError(f"{wanted}{_pressed(run)}. {_REMEDY}")


def _is_met(run: Run) -> bool:
    over = run.duty.is_dose and any(peak.reading > 1 + AGREEMENT for peak in run.peaks)
    return not over and not run.leaks and run.duty.excesses(run.coordinates).max() < AGREEMENT


def _confirms(run: Run, step: Step, moved: float) -> bool:
    if not _is_met(run) or (step.by_peak and moved > 0.01):
        return False
    return not step.by_end or abs(run.coordinates[-1] - step.coordinates[-1]) < AGREEMENT


def design_bed(duty: DesignProblem, backend: str, start: Array | None = None) -> Designed:
    run = approach(duty, start)
    if run.leaks or duty.excesses(run.coordinates).max() > CLEARLY_BROKEN:
        raise _impossible(run)
    run, reach = operated(duty, run.sizes, run.time, checked=True), _REACH
    for _ in range(_MOST_SOLVES):
        if run.leaks:
            raise _impossible(run)
        step = step_from(run, reach, backend)
        moved = float(np.abs(step.coordinates[:-1] - run.sizes).max())
        if not step.converged and moved < 0.99 * reach:
            if not _is_met(run) and "Infeasible" in step.solver.status:
                raise _impossible(run)
            raise SolverError(f"IPOPT stopped with {step.solver.status}")
        expected = float(np.exp(step.coordinates[-1])) if step.by_end else run.time
        trial = operated(duty, step.coordinates[:-1], expected, checked=True)
        rise = merit_of(duty, trial.coordinates) - merit_of(duty, run.coordinates)
        settled = moved < 0.99 * reach and (moved < _SHORT or abs(rise) < _FLAT)
        if settled and _confirms(trial, step, moved):
            return Designed(trial, step)
        # A changeout that moves to another season breaks the quadratic. A peak that a short step
        # has raised a little too far does not: it is a constraint of the next step.
        mendable = trial.spent < trial.time and step.by_peak
        missed = (
            moved < _SHORT or abs(trial.coordinates[-1] - step.coordinates[-1]) > 10 * AGREEMENT
        )
        missed |= duty.train.rotates and _is_met(trial)  # or it may hop between two sizes for ever
        if rise > _FLAT and missed and _is_met(run) and not mendable and not duty.is_dose:
            if moved < AGREEMENT:
                return Designed(run, step, at_jump=True)
            reach = moved / 2
        else:
            run, reach = trial, reach if _is_met(trial) else _REACH
    raise SolverError(f"the design was still moving after {_MOST_SOLVES} solves")


def _harms(found: Designed, items: Mapping[str, Estimate]) -> tuple[Array, Array]:
    """How near each limit is to breaking the design, and its slopes in the stretched parameters."""
    run = found.run
    values = run.solution.problem.system.parameters[list(run.solution.places(list(items)))]
    pairs = zip(items.items(), values, strict=True)
    units = {key: unit_step(value, item.domain) for (key, item), value in pairs}
    conditions = Response(run, units).conditions(curved=False)
    timed = found.step.by_end or not found.step.by_peak
    holding = [own for own in conditions if own.timed == timed] or conditions
    sign = -1 if holding[0].timed else 1
    levels, slopes = [own.value for own in holding], [own.slopes for own in holding]
    return sign * np.array(levels), sign * np.array(slopes)


def design_with_margin(
    nominal: Designed, estimates: Estimates, probability: float, backend: str
) -> Designed:
    """The design for the least favourable parameters that are as likely as `probability` allows.

    That point depends on the design, so the two are found in turn: the first-order reliability
    method, in the parameters' stretched form. Of several limits, the least reliable one counts.
    """
    duty, places = nominal.duty, places_in(nominal.duty.case, estimates)
    items = [estimates.items[index] for index in places.values()]
    doubtful = [item.label for item in items if item.doubt]
    if doubtful or not items:
        reason = (
            f"the fit does not determine {', '.join(doubtful)}"
            if doubtful
            else "no fitted parameter is used in this design"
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
        if not len(found.run.ends) and not found.run.peaks:  # no limit is anywhere near
            return found
        levels, slopes = _harms(found, dict(zip(places, items, strict=True)))
        spreads = np.sqrt(np.sum(slopes @ covariance * slopes, axis=1))
        unfavourable = levels - slopes @ shift + distance * spreads
        worst = unfavourable.argmax()
        if abs(unfavourable[worst] - levels.max()) <= 0.01 * spreads.max() + 1e-9:
            return found
        shift = distance * covariance @ slopes[worst] / max(spreads[worst], 1e-12)
        values = {
            key: unstretched(stretched(item.value, item.domain) + step, item.domain)
            for key, item, step in zip(places, items, shift, strict=True)
        }
        found = design_bed(duty.with_values(values), backend, found.coordinates)
    raise SolverError("the least favourable parameters did not settle")

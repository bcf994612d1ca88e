"""A bed on a constant feed, run until its effluent reaches a limit."""

from collections.abc import Callable, Collection

import numpy as np

from sorbeq.models.assembly import Study, cases_of, components_of
from sorbeq.models.case import Case, DynamicModel, Run, time_scales_of
from sorbeq.models.core import InputError, SolverError, choices
from sorbeq.models.physics import L, rho_b, u
from sorbeq.models.simulation import Refinement, Simulation, Solution, simulate_run

_MOST_EXTENSIONS = 8


def column_named(study: Study, name: str | None, key: str) -> Case:
    columns = list(
        dict.fromkeys(each.name for each in components_of(study) if each.feed is not None)
    )
    if name is None and len(columns) == 1:
        name = columns[0]
    if name is None or name not in columns:
        remedy = choices(str(name), columns) if columns else "Add an experiment of that type."
        raise InputError(f"this must name a column. {remedy}", key)
    return cases_of(study)[name]


def steady_bed(case: Case, key: str) -> Case:
    """Without its data, if it is a clean bed of particles on a constant feed and flow."""
    for run in case.parts:
        model = run.model
        if not isinstance(model, DynamicModel):
            raise InputError(
                f"{model.name} holds only for the bed it was fitted to. Use a particle model.", key
            )
        if (
            run.feed is None
            or np.ptp(run.feed.values) > 0
            or run.changes
            or model.preload is not None
        ):
            raise InputError(
                f"{run.name} must start clean, with a constant feed and flow. Give it a "
                "design feed.",
                key,
            )
    return case.without_data()


def carbon_usage(run: Run, time: float) -> float:
    """Carbon spent per volume of water, kg/m3, if the bed is replaced after `time`."""
    return (
        run.values[rho_b.name] * run.values[L.name] / (run.values[u.name] * time)
        if time
        else np.inf
    )


def long_enough(
    run: Case, solve: Callable[[Case], Solution], time_of: Callable[[Solution], float | None]
) -> tuple[Solution, float]:
    """Lengthen the run until `time_of` finds its time in it."""
    for _ in range(_MOST_EXTENSIONS):
        if (time := time_of(solution := solve(run))) is not None:
            return solution, time
        run = run.changed(duration=2.5 * run.duration)
    raise SolverError(f"the effluent does not reach the limit in {run.duration / 2.5:.3g} s")


def first_horizon(case: Case, among: Collection[int] = (0,)) -> Case:
    """Until the first of the solutes at these places would fill the bed, if it were alone."""
    runs = [case.parts[index] for index in among]
    filled = min(time_scales_of(each).stoichiometric_time for each in runs)
    return case.changed(duration=filled + 2 * runs[0].evaluate(runs[0].model.contactor.hold_up))


def checked(run: Case, time_of: Callable[[Solution], float | None]) -> tuple[Simulation, float]:
    """The same from the run's own duration, on a checked grid."""
    simulations = []

    def solve(each: Case) -> Solution:
        simulations.append(simulate_run(Refinement(each)))
        return simulations[-1].solution

    time = long_enough(run, solve, time_of)[1]
    return simulations[-1], time

"""A column at many settings: how long it lasts, and how much carbon it uses."""

from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np

from sorbeq.flowsheets.trains.service import carbon_usage, checked, first_horizon
from sorbeq.models.assembly import Study, resolved
from sorbeq.models.case import Case, DynamicModel, Run
from sorbeq.models.core import InputError, located, units
from sorbeq.models.physics import L, eps, rho_b, u
from sorbeq.models.simulation import (
    Refinement,
    Solution,
    service_time,
    simulate_run,
    velocity_in_time,
)
from sorbeq.models.study import Column, Sweep, velocity_of

MOST_BEDS = 10_000
_EITHER = (("mass", "bed_density", "voidage"), ("flow", "velocity"))


def _varied(study: Study, run: Run, settings: Mapping[str, Any]) -> Case:
    """The packing stays as it is when the size changes, and the flow when the length does."""
    column, changes = study.experiments[run.name], dict[str, Any]()
    assert isinstance(column, Column)
    if column.mass and eps.name in run.values:
        changes |= {"mass": None, "voidage": run.values[eps.name]}
    if column.ebct:
        changes |= {"ebct": None, "velocity": f"{run.values[u.name]} m/s"}
    for keys in _EITHER:
        changes |= dict.fromkeys(keys) if settings.keys() & set(keys) else {}
    particle = {key: settings[key] for key in settings.keys() & {"radius"}}
    if particle and study.adsorbent:
        changes["particle_diameter"] = None
        study = study.model_copy(
            update={"adsorbent": study.adsorbent.replace(diameter=None, **particle)}
        )
    column = column.replace(
        **changes | {key: each for key, each in settings.items() if key not in ("ebct", "radius")}
    )
    if "ebct" in settings:
        with located("ebct"):
            column = column.replace(
                length=f"{units.to_si(settings['ebct'], 's') * velocity_of(column)} m"
            )
    return resolved(study, run.name, column).without_data()


def beds_of(study: Study, run: Run, options: Sweep) -> list[tuple[dict[str, Any], Case]]:
    with located("sweep.vary"):
        if not 0 < prod(map(len, options.vary.values())) <= MOST_BEDS:
            raise InputError(f"a sweep has from 1 to {MOST_BEDS} combinations. Change the lists.")
        if options.vary.keys() >= {"ebct", "length"}:
            raise InputError("over-specified: ebct is set by the length. Keep one of them.")
        combinations = [
            dict(zip(options.vary, each, strict=True)) for each in product(*options.vary.values())
        ]
        return [(each, _varied(study, run, each)) for each in combinations]


def _runs_until_spent(run: Run) -> bool:
    assert run.feed is not None
    steady = np.ptp(run.feed.values) == 0 and not run.changes
    return bool(isinstance(run.model, DynamicModel) and steady and run.model.biodegradation == 0)


def outcome_of(case: Case) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each limit, and warnings. A bed on a constant feed runs until its last limit."""
    last = {
        k: max(below)
        for k, run in enumerate(case.parts)
        if (below := [each for each in run.limits if each < run.c0])
    }

    def spent(solution: Solution) -> float | None:
        times = [service_time(solution.parts[k], limit) for k, limit in last.items()]
        return None if None in times else max(filter(None, times), default=0.0)

    if last and all(map(_runs_until_spent, case.parts)):
        simulation = checked(first_horizon(case, last), spent)[0]
    else:
        simulation = simulate_run(Refinement(case))
    rows = []
    for solution, limit in (
        (each, limit) for each in simulation.solution.parts for limit in each.run.limits
    ):
        run, time = solution.run, service_time(solution, limit)
        treated = (
            np.nan if time is None else float(velocity_in_time(run).integral(np.array([time]))[0])
        )
        usage = (
            carbon_usage(run, treated / run.values[u.name]) if rho_b.name in run.values else np.nan
        )
        rows.append(
            {
                **({"solute": run.solute} if len(case.parts) > 1 else {}),
                "limit (kg/m3)": limit,
                "contact time (s)": run.values[L.name] / run.values[u.name],
                "service time (s)": np.nan if time is None else time,
                "bed volumes": treated / run.values[L.name],
                "carbon usage (kg/m3)": usage,
            }
        )
    return rows, simulation.warnings()

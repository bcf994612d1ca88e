"""A column at many settings: how long it lasts, and how much carbon it uses."""

from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np

from sorbeq.flowsheets.trains.service import carbon_usage, checked, first_horizon
from sorbeq.models.assembly import Study, case_of
from sorbeq.models.case import Case, Component, DynamicModel
from sorbeq.models.core import InputError, located, units
from sorbeq.models.physics import L, eps, rho_b, u
from sorbeq.models.simulation import Solution, checked_simulation, service_time, velocity_in_time
from sorbeq.models.study import Column, Sweep, velocity_of

MOST_BEDS = 10_000
_EITHER = (("mass", "bed_density", "voidage"), ("flow", "velocity"))


def _varied(study: Study, case: Case, settings: Mapping[str, Any]) -> Case:
    """The packing stays as it is when the size changes, and the flow when the length does."""
    column, changes = study.experiments[case.name], dict[str, Any]()
    assert isinstance(column, Column)
    if column.mass and eps.name in case.conditions:
        changes |= {"mass": None, "voidage": case.conditions[eps.name]}
    if column.ebct:
        changes |= {"ebct": None, "velocity": f"{case.conditions[u.name]} m/s"}
    for keys in _EITHER:
        changes |= dict.fromkeys(keys) if settings.keys() & set(keys) else {}
    particle = {key: settings[key] for key in settings.keys() & {"radius"}}
    if particle and study.adsorbent:
        changes["particle_diameter"] = None
        study = study.model_copy(
            update={"adsorbent": study.adsorbent.replace(diameter=None, **particle)}
        )
    column = column.replace(
        **changes
        | {key: setting for key, setting in settings.items() if key not in ("ebct", "radius")}
    )
    if "ebct" in settings:
        with located("ebct"):
            column = column.replace(
                length=f"{units.to_si(settings['ebct'], 's') * velocity_of(column)} m"
            )
    return case_of(study, case.name, column).without_data()


def beds_of(study: Study, case: Case, options: Sweep) -> list[tuple[dict[str, Any], Case]]:
    with located("sweep.vary"):
        if not 0 < prod(map(len, options.vary.values())) <= MOST_BEDS:
            raise InputError(f"a sweep has from 1 to {MOST_BEDS} combinations. Change the lists.")
        if options.vary.keys() >= {"ebct", "length"}:
            raise InputError("over-specified: ebct is set by the length. Keep one of them.")
        combinations = [
            dict(zip(options.vary, values, strict=True))
            for values in product(*options.vary.values())
        ]
        return [(settings, _varied(study, case, settings)) for settings in combinations]


def _runs_until_spent(component: Component) -> bool:
    model = component.model
    return (
        isinstance(model, DynamicModel) and component.supply.is_steady and model.biodegradation == 0
    )


def outcome_of(case: Case) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each limit, and warnings. A bed on a constant feed runs until its last limit."""
    last = {
        k: max(below)
        for k, component in enumerate(case.components)
        if (below := [limit for limit in component.limits if limit < component.c0])
    }

    def spent(solution: Solution) -> float | None:
        times = [service_time(solution.curves[k], limit) for k, limit in last.items()]
        return None if None in times else max(filter(None, times), default=0.0)

    if last and not case.protocol.changes and all(map(_runs_until_spent, case.components)):
        simulation = checked(first_horizon(case, last), spent)[0]
    else:
        simulation = checked_simulation(case)
    rows = []
    for curve, limit in (
        (own, limit) for own in simulation.curves for limit in own.component.limits
    ):
        component, time = curve.component, service_time(curve, limit)
        treated = (
            np.nan if time is None else float(velocity_in_time(case).integral(np.array([time]))[0])
        )
        usage = (
            carbon_usage(case, treated / component.values[u.name])
            if rho_b.name in component.values
            else np.nan
        )
        rows.append(
            {
                **({"solute": component.solute} if len(case.components) > 1 else {}),
                "limit (kg/m3)": limit,
                "contact time (s)": component.values[L.name] / component.values[u.name],
                "service time (s)": np.nan if time is None else time,
                "bed volumes": treated / component.values[L.name],
                "carbon usage (kg/m3)": usage,
            }
        )
    return rows, simulation.warnings()

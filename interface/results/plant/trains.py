"""What each kind of train has found: a table, its details, and warnings."""

import numpy as np
import pandas as pd

from sorbeq.flowsheets.trains import (
    Criterion,
    carbon_usage,
    in_series,
    lead_lag,
    limits_of,
    staggered,
    steady_bed,
    stirred,
)
from sorbeq.models.assembly import Study
from sorbeq.models.case import Case, DynamicModel, range_warnings, saturation
from sorbeq.models.core import InputError
from sorbeq.models.physics import V, W, u
from sorbeq.models.simulation import service_time
from sorbeq.models.study import Column, Train, section_area
from sorbeq.results import figure_table

_TRAIN_ACCURACY = 5e-3  # of a cycle's time

_Found = tuple[pd.DataFrame, pd.DataFrame, list[str]]


def _series(study: Study, cases: list[Case]) -> _Found:
    columns = [study.experiments[case.name] for case in cases]
    components = [case.components[0] for case in cases]
    flows = [
        component.values[u.name] * section_area(column)
        for component, column in zip(components, columns, strict=True)
        if isinstance(column, Column)
    ]
    for case, component, flow in zip(cases, components, flows, strict=True):
        if (
            not isinstance(component.model, DynamicModel)
            or case.protocol.changes
            or component.solute != components[0].solute
            or abs(flow / flows[0] - 1) > 1e-3
        ):
            raise InputError(
                f"{case.name} needs a particle model, and the solute and steady flow of the "
                "first bed. Give it those.",
                "experiments",
            )
        if (
            component.model.inert is not None
            and len(components) > 1
            and component.model.inert.domain == "fraction"
        ):
            raise InputError(
                "a fraction of the feed means another thing at each bed. Give non_adsorbable "
                "as a concentration.",
                "experiments",
            )
    found = in_series(cases)
    times = np.unique(np.concatenate([bed.curve_times for bed in found]))
    rows = [
        {
            "bed": bed.case.name,
            "limit (kg/m3)": limit,
            "service time (s)": service_time(bed.curves[0], limit),
            "error/c0": bed.error_estimate,
        }
        for bed in found
        for limit in components[0].limits
    ]
    curves = {
        f"outlet {place} (kg/m3)": bed.curves[0].concentration(times)
        for place, bed in enumerate(found, start=1)
    }
    return (
        pd.DataFrame(rows),
        pd.DataFrame({"time (s)": times, **curves}),
        [w for bed in found for w in bed.warnings()],
    )


def _parallel(case: Case, beds: int, limit: float) -> _Found:
    simulation, life = staggered(case, beds, limit)
    unblended = Criterion.at(limit).time(simulation.solution) or np.nan
    times = np.linspace(0, life / beds, 101)
    blend = np.mean(
        [simulation.curves[0].concentration(times + life * age / beds) for age in range(beds)],
        axis=0,
    )
    rows = {
        "service_time": (life, "s"),
        "changeout_interval": (life / beds, "s"),
        "carbon_usage": (carbon_usage(case, life), "kg/m3"),
        "carbon_usage_of_one_bed": (carbon_usage(case, unblended), "kg/m3"),
    }
    return (
        figure_table(rows),
        pd.DataFrame({"time (s)": times, "blend (kg/m3)": blend}),
        simulation.warnings(),
    )


def _lead_lag(case: Case, beds: int, limit: float) -> _Found:
    cycles, error = lead_lag(case, beds, limit)
    last, fed = cycles[-1], sum(cycle.fed for cycle in cycles)
    unaccounted = fed - sum(cycle.passed + cycle.discarded for cycle in cycles) - last.left
    rows = {
        "changeout_interval": (last.time, "s"),
        "carbon_usage": (carbon_usage(case, last.time), "kg/m3"),
        "capacity_used": (last.lead_loading / saturation(case.components[0]), ""),
        "lead_outlet": (last.lead_outlet, "kg/m3"),
        "cycles": (len(cycles), ""),
        "error_estimate": (error, ""),
        "mass_balance_error": (abs(unaccounted) / fed, ""),
    }
    columns = ["time (s)", "lead outlet (kg/m3)", "spent loading (kg/kg)"]
    details = pd.DataFrame(
        [(cycle.time, cycle.lead_outlet, cycle.lead_loading) for cycle in cycles], columns=columns
    )
    rough = (
        [f"the interval may be wrong by {error:.1%}. Tighten the grid's tolerance."]
        if error > _TRAIN_ACCURACY
        else []
    )
    return figure_table(rows), details, range_warnings(case, case.components[0]) + rough


def _stirred(case: Case, residence_time: float) -> _Found:
    model = case.components[0].model
    if (
        not isinstance(model, DynamicModel)
        or case.contactor.is_bed
        or case.protocol.bottles
        or case.protocol.changes
        or model.preload is not None
        or model.biodegradation != 0
    ):
        raise InputError(
            "it must be a batch of clean carbon with a particle model, and no steps or "
            "biodegradation.",
            "experiments",
        )
    effluent, history = stirred(case, residence_time)
    dose, times = case.conditions[W.name] / case.conditions[V.name], history.case.curve_times
    rows = {
        "effluent": (effluent, "kg/m3"),
        "removal": (1 - effluent / case.c0, ""),
        "dose": (dose, "kg/m3"),
        "loading": ((case.c0 - effluent) / dose, "kg/kg"),
    }
    return (
        figure_table(rows),
        pd.DataFrame({"age (s)": times, "loading (kg/kg)": history.curves[0].loading(times)}),
        history.warnings(),
    )


def train_findings(study: Study, options: Train, cases: list[Case]) -> _Found:
    if options.type == "series":
        return _series(study, cases)
    if options.residence_time:
        return _stirred(cases[0], options.residence_time)
    case = steady_bed(cases[0], "experiments")
    limit = min(own.value for own in limits_of(options.limit, case))
    if options.type == "lead_lag" and case.components[0].model.capacity != 1:
        raise InputError(
            "beds of different ages would foul differently. Use a series, or remove the fouling.",
            "experiments",
        )
    return (_lead_lag if options.type == "lead_lag" else _parallel)(case, options.beds, limit)

"""Results as JSON."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from sorbeq._experiment_results import BatchResult, ColumnResult, ExperimentResult
from sorbeq._mixture_results import MixtureResult, parts_of
from sorbeq.models.core import SolverError
from sorbeq.models.physics import age
from sorbeq.models.simulation import DynamicCurve, service_time
from sorbeq.models.symbolic import t

_PROFILE_SHARES = (0.1, 0.25, 0.5, 1.0)  # of the duration
_OF_THE_ROW = ("time", "radius", "depth", "bed_volumes", "dose")


def strict(value: Any) -> Any:
    """Plain lists, dicts and numbers, with None for anything not finite."""
    if isinstance(value, Mapping):
        return {key: strict(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return strict(value.tolist())
    if isinstance(value, list | tuple):
        return [strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _columns(table: pd.DataFrame, solute: str) -> dict[str, Any]:
    """Under their names without units; those that depend on the solute, by solute."""
    named = {
        header.rpartition(" (")[0] or header: table[header]
        for header in table
        if isinstance(header, str) and header != "solute"
    }
    return {name: each if name in _OF_THE_ROW else {solute: each} for name, each in named.items()}


def breakthrough(result: ColumnResult) -> list[dict[str, Any]]:
    """The bed when it reaches each of its limits."""
    rows = []
    for limit in result._component.limits:
        time = service_time(result._curve, limit)
        ends = result._uncertainty.service_interval(time) if result._uncertainty and time else None
        rows.append(
            {
                "limit": limit,
                "service_time": time,
                **dict(zip(("lower", "upper"), ends or (None, None), strict=True)),
                "bed_volumes": None if time is None else result.bed_volumes(time),
                "capacity_used": None if time is None else result.capacity_used(time),
            }
        )
    return rows


def _inside(result: ExperimentResult) -> dict[str, Any]:
    """What only a particle model has."""
    component, grid = result._component, result._curve.solution.mesh_spec
    times = [share * result._case.duration for share in _PROFILE_SHARES]
    content = {
        "grid": {
            "radial_nodes": grid.radial_nodes,
            "axial_elements": grid.elements,
            "time_elements": result._simulation.time_elements,
        },
        "compartments": _columns(result.compartments, component.solute),
    }
    profiles = (
        {"particle_profiles": result.particle_profile} if isinstance(result, BatchResult) else {}
    )
    profiles |= {"bed_profiles": result.bed_profile} if isinstance(result, ColumnResult) else {}
    try:
        return content | {
            key: [{"time": each} | _columns(at(each), component.solute) for each in times]
            for key, at in profiles.items()
        }
    except SolverError:  # the second solve, for the profiles alone, must not cost the curve
        return content | dict.fromkeys(profiles)


def _merged(one: Any, other: Any) -> Any:
    """Two solutes' accounts of an experiment. What is not by solute, they have in common."""
    if isinstance(one, dict):
        return one | {
            key: _merged(one[key], each) if key in one else each for key, each in other.items()
        }
    return [*map(_merged, one, other)] if isinstance(one, list) else one


def experiment(result: ExperimentResult | MixtureResult) -> dict[str, Any]:
    content: dict[str, Any] = reduce(_merged, map(_of_solute, parts_of(result)))
    return content | {"mass_balance_error": result.mass_balance_error}


def _of_solute(result: ExperimentResult) -> dict[str, Any]:
    component, solute = result._component, result._component.solute
    values = {
        each.name: component.values[each.name]
        for each in component.model.parameters
        if each not in (t, age) and not np.ndim(result._case.per_vessel(component)[each.name])
    }
    content = _columns(result.curve, solute) | {
        "error_estimate": result.error_estimate,
        "c0": {solute: result.c0},
        "values": {solute: values},
        "derived": {solute: result.derived.to_dict("index")},
        "numbers": {solute: result.numbers},
    }
    if isinstance(result._curve, DynamicCurve):
        content |= _inside(result)
    if result._uncertainty is not None:
        content["sensitivities"] = _columns(result.sensitivities, solute)
    if isinstance(result, ColumnResult):
        content |= {
            "breakthrough": {solute: breakthrough(result)},
            "transfer_zone_height": {solute: result.transfer_zone_height},
            "cumulative_uptake": _columns(result.cumulative_uptake, solute),
            "removal": {solute: result.removal},
        }
    return content

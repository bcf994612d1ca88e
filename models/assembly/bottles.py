"""Bottle points: each bottle's volume, carbon and initial concentration, from whatever is given."""

from dataclasses import replace
from typing import Any

import numpy as np

from sorbeq.models.assembly.protocols import Setup, as_concentrations, concentration, unit_of
from sorbeq.models.case import Protocol, Supply
from sorbeq.models.core import Array, InputError, located
from sorbeq.models.physics import V, W, c_i
from sorbeq.models.study import Bottles
from sorbeq.models.tables import Reading, Series, as_table, series

MOST_BOTTLES = 10_000
_OPTIONAL = ("mass", "dose", "volume", "initial", "std_dev", "loading")
_AGREEING = 0.1  # a loading in the table, with that from the bottle's balance


def _with_keys(bottles: Bottles, levels: list[float], data: Series | None) -> dict[str, Array]:
    """The table's columns and the experiment's keys, with a value for each bottle."""
    columns = dict(data.columns) if data else {}
    keys = {
        "volume": [bottles.volume] if bottles.volume else [],
        "mass": bottles.mass,
        "initial": levels,
    }
    count = len(data.values) if data else max(map(len, keys.values()))
    if count > MOST_BOTTLES:
        raise InputError(f"there are over {MOST_BOTTLES:,} bottles. Use fewer.", "data")
    for key, given in keys.items():
        if given and key in columns:
            raise InputError(
                "over-specified: the data have a column for it too. Keep one of them.", key
            )
        if len(given) not in (0, 1, count):
            raise InputError(f"there are {count} bottles. Give one value, or one for each.", key)
        columns |= {key: np.resize(given, count)} if given else {}
    if {"dose", "mass"} <= columns.keys():
        raise InputError(
            "over-specified: the data have a column of doses too. Keep one of them.", "mass"
        )
    return columns


def _dose(columns: dict[str, Array]) -> Array | None:
    if {"mass", "volume"} <= columns.keys():
        return columns["mass"] / columns["volume"]
    return columns.get("dose")


def _balanced(data: Series, reading: Reading) -> tuple[Series, bool]:
    """With what the balance c_i - c = dose q adds to the table; and whether a dose is made up."""
    data = as_concentrations(data, reading, None, None)
    dose, has_initial = _dose(data.columns), "initial" in data.columns
    if dose is not None and has_initial:
        columns = data.columns
        taken = (columns["initial"] - data.values) / dose
        misses = np.abs(columns["loading"] - taken) > _AGREEING * np.abs(taken)
        doubt = (
            "the column of loadings is not used, and does not agree with the bottles' masses, "
            "volumes and concentrations. Check them and their units."
        )
        return replace(data, warnings=data.warnings + (doubt,) * bool(misses.mean() > 0.5)), False
    data = data.without(~(data.columns["loading"] > 0), "having no loading above zero")
    by_loading = dose is None and not has_initial
    if by_loading:
        data = data.without(data.values <= 0, "having no concentration above zero")
    columns, left = dict(data.columns), data.values * np.where(data.censored, 0.5, 1.0)
    if has_initial:
        columns["dose"] = (columns["initial"] - left) / columns["loading"]
        if not (columns["dose"] > 0).all():
            raise InputError(
                "the doses do not follow from the loadings and the initial concentrations. "
                "Give the masses."
            )
    else:
        if (dose := _dose(columns)) is None:  # any dose passes through the same points
            dose = columns["dose"] = np.full(len(left), left.max() / columns["loading"].max())
        columns["initial"] = left + dose * columns["loading"]
    if by_loading:
        unfitted = (
            "a loading at an undetected concentration is shown but not fitted. To use it, give "
            "the bottles' initial concentration."
        )
        data = replace(
            data,
            excluded=data.excluded | data.censored,
            source=f"{data.source}; the loadings are fitted; doses and initial values are nominal",
            warnings=data.warnings + (unfitted,) * bool(data.censored.any()),
        )
    return replace(data, columns=columns), by_loading


def of_bottles(bottles: Bottles, initial: Any, table: Any, reading: Reading) -> Setup:
    with located("data"):
        data = (
            None
            if table is None
            else series(as_table(table), reading, "data", _OPTIONAL, timed=False)
        )
    starts = [] if initial is None else initial if isinstance(initial, list | tuple) else [initial]
    with located("initial"):
        levels = [concentration(start, reading, "positive") for start in starts]
    columns, by_loading = _with_keys(bottles, levels, data), False
    if (
        data
        and "loading" in columns
        and data.measure == "concentration"
        and ("mass" not in columns or "volume" in columns)
    ):
        with located("data"):
            data, by_loading = _balanced(replace(data, columns=columns), reading)
        columns = dict(data.columns)
    if by_loading and bottles.contact_time:
        raise InputError(
            "short of equilibrium, a loading depends on the dose. Give the bottles' initial "
            "concentration, or their mass and volume.",
            "contact_time",
        )
    if "dose" in columns:
        columns["mass"] = columns["dose"] * columns.setdefault(
            "volume", np.ones_like(columns["dose"])
        )
    for key in ("volume", "mass", "initial"):
        if key not in columns:
            raise InputError(
                f"this key is missing. Add it, or give the data a column headed {key!r} "
                "with its unit.",
                key,
            )
    initials, by_bottle = columns["initial"], {V.name: columns["volume"], W.name: columns["mass"]}
    duration = bottles.contact_time or 1.0  # equilibrium takes no account of it
    if data:
        with located("data"):
            data = as_concentrations(data, reading, initials, _dose(columns))
        data.columns["time"] = np.full(len(initials), duration)
    first = {name: float(values[0]) for name, values in (by_bottle | {c_i.name: initials}).items()}
    return Setup(
        Protocol(duration, bottles=by_bottle),
        Supply(float(initials.max()), bottles={c_i.name: initials}),
        initials,
        first,
        unit_of(starts[0]) if starts else "mg/L",
        data,
        by_loading=by_loading,
    )

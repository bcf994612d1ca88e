"""How a study gives one parameter: as a value, a correlation, a law, a formula or a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from sorbeq.models.core import (
    Array,
    InputError,
    choices,
    located,
    named,
    quoted,
    require,
    spelled,
    units,
    unknown_key,
)
from sorbeq.models.physics import (
    AMBIENT,
    CONSTANTS,
    CORRELATIONS,
    LAWS,
    L,
    Law,
    Re,
    Sc,
    V,
    W,
    c_i,
    c_unit,
    eps,
    q_local,
    q_unit,
    rho_b,
    u,
    value,
)
from sorbeq.models.symbolic import (
    CONDITIONS,
    Parameter,
    R,
    T,
    c_0,
    check_dimension,
    eps_p,
    parse_formula,
    q_eq,
    rho,
    variant,
)

_KINDS = ("law", "formula", "temperatures")
# What a formula for a rate parameter may name. One for an isotherm's constant may name only T.
CONTEXT = {
    "q": q_local,
    "q_0": q_eq(c_0),
    "Re": Re,
    "Sc": Sc,
    **{symbol.name: symbol for symbol in (c_0, T, R, rho, eps_p, u, L, eps, *AMBIENT)},
}
RESERVED = {*CONTEXT, *(symbol.name for symbol in (*CONDITIONS, V, W, c_i, rho_b, c_unit, q_unit))}


@dataclass(frozen=True)
class Adjustable:
    """A parameter that an experiment may set and a fit may estimate."""

    parameter: Parameter
    label: str  # the unit in which it is reported
    bare: bool = False  # given without a unit, as an isotherm's constants are

    @property
    def unit(self) -> str:
        return "" if self.bare else str(self.parameter.unit)


@dataclass(frozen=True, eq=False)
class Setting:
    values: dict[str, float] = field(default_factory=dict)
    law: Law | None = None  # in terms of the parameter itself and of `constants`
    constants: dict[str, Adjustable] = field(default_factory=dict)
    table: tuple[Array, Array] | None = None  # by temperature
    is_estimate: bool = False  # a fit of the parameter takes it as a starting value


def is_law(given: object) -> bool:
    return isinstance(given, Mapping) and any(kind in given for kind in _KINDS)


def read_value(target: Adjustable, given: object, molar_mass: float | None) -> float:
    return require(units.to_si(given, target.unit, molar_mass), target.parameter.domain)


def _with_constants(
    law: Law,
    keys: Mapping[str, Adjustable],
    given: Mapping[str, Any],
    kind: str,
    molar_mass: float | None,
) -> Setting:
    values = {}
    for key in given.keys() - {kind}:
        if key not in keys:
            raise unknown_key(key, keys)
        with located(key):
            values[keys[key].parameter.name] = read_value(keys[key], given[key], molar_mass)
    return Setting(values, law, {constant.parameter.name: constant for constant in keys.values()})


def _named_law(target: Adjustable, given: Mapping[str, Any], molar_mass: float | None) -> Setting:
    with located("law"):
        law, parameter = LAWS[named(given["law"], LAWS)], target.parameter
    if target.bare and not law.expression.free_symbols <= {value, T, *CONSTANTS, *law.constants}:
        raise InputError("an isotherm's constant can depend on the temperature only.", "law")
    own = {
        constant: variant(constant, f"{parameter.name}_{constant.name}")
        for constant in law.constants
    }
    keys = {"value": target} | {old.name: Adjustable(new, new.unit) for old, new in own.items()}
    if "at" in keys and "at" not in given:
        raise InputError(f"this key is missing. Add it: {keys['at'].parameter.description}.", "at")
    bound = Law(law.name, law.expression.xreplace({value: parameter, **own}))
    return _with_constants(bound, keys, given, "law", molar_mass)


def _formula(target: Adjustable, given: Mapping[str, Any], molar_mass: float | None) -> Setting:
    context, keys = {T.name: T} if target.bare else CONTEXT, {}

    def symbol(name: str) -> sp.Expr:
        if name in context:
            return context[name]
        if name in RESERVED or name == target.parameter.name:
            raise InputError(
                f"{name!r} cannot be used here. Rename it, or use: {', '.join(context)}."
            )
        if name not in given:
            raise InputError(
                f"{name!r} has no value. Give one beside the formula, with its unit if it has one."
            )
        with located(name):
            unit = (
                units.si_unit(units.split(given[name], "m2/s")[1])
                if isinstance(given[name], str)
                else ""
            )
            positive = bool(unit) and units.to_si(given[name], unit) > 0
        keys[name] = Adjustable(
            Parameter(name, unit, domain="positive" if positive else "real"), unit
        )
        return keys[name].parameter

    with located("formula"):
        expression = parse_formula(given["formula"], symbol)
        check_dimension(expression, target.unit)
    return _with_constants(Law("its formula", expression), keys, given, "formula", molar_mass)


def _table(target: Adjustable, given: Mapping[str, Any], molar_mass: float | None) -> Setting:
    for key in given.keys() - {"temperatures", "values"}:
        raise unknown_key(key, ["temperatures", "values"])
    lists = given["temperatures"], given.get("values")
    if not all(
        isinstance(column, list | tuple) and len(column) == len(given["temperatures"]) > 1
        for column in lists
    ):
        raise InputError("give temperatures and values as two lists of one length, two or more.")
    with located("temperatures"):
        temperatures = np.array([units.to_si(entry, "K") for entry in given["temperatures"]])
        if not (np.diff(temperatures) > 0).all():
            raise InputError("they do not rise. Put them in order, each once.")
    with located("values"):
        values = np.array([read_value(target, entry, molar_mass) for entry in given["values"]])
    return Setting(table=(temperatures, values), is_estimate=True)


def read_setting(target: Adjustable, given: Any, molar_mass: float | None) -> Setting:
    if is_law(given):
        reader = _named_law if "law" in given else _formula if "formula" in given else _table
        return reader(target, given, molar_mass)
    correlations = CORRELATIONS.get(target.parameter.name, {})
    if correlations and isinstance(given, str) and given[:1].isalpha():
        if (meant := spelled(given, correlations)) is None:
            raise InputError(
                f"{quoted(given)} is no quantity or correlation. {choices(given, correlations)}"
            )
        law = correlations[meant]
        return Setting(law=law, is_estimate=True)
    return Setting({target.parameter.name: read_value(target, given, molar_mass)})

"""A design problem as numbers and expressions, from the study's `[design]`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from sorbeq.flowsheets.design.economics import SIZES, figures, service
from sorbeq.flowsheets.trains import ASSUMED_TEMPERATURE, Criterion, Q, limits_of, steady_bed
from sorbeq.models.case import Case
from sorbeq.models.core import Array, InputError, choices, located, require, units
from sorbeq.models.physics import L, u
from sorbeq.models.study import Column, Design, section_area
from sorbeq.models.symbolic import Parameter, R, T, translate


@dataclass(frozen=True)
class Bound:
    figure: str
    value: float
    sign: int  # +1 for at most, -1 for at least

    @property
    def name(self) -> str:
        return (
            f"{self.figure}.{'upper' if self.sign > 0 else 'lower'}"
            if self.figure in SIZES
            else self.figure
        )


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """Its coordinates are the logarithms of the `free` sizes, then that of the service time."""

    case: Case
    options: Design
    flow: float
    criterion: Criterion
    free: tuple[Parameter, ...]
    bounds: tuple[Bound, ...]

    @cached_property
    def figures(self) -> dict[str, tuple[sp.Expr, str]]:
        model = self.case.components[0].model  # any solute's has the laws of the water
        return {
            name: (model.expand(formula), unit)
            for name, (formula, unit) in figures(self.options.costs).items()
        }

    def evaluate(self, expression: sp.Expr, values: Any) -> Any:
        """`expression` where the coordinates' exponentials are `values`, numbers or symbols."""
        given = {T.name: ASSUMED_TEMPERATURE, **self.case.components[0].values, Q.name: self.flow}
        given |= {symbol.name: values[index] for index, symbol in enumerate((*self.free, service))}
        return translate(
            expression, {symbol: given[symbol.name] for symbol in expression.atoms(Parameter)}
        )

    def figure(self, name: str, coordinates: Array) -> float:
        return float(self.evaluate(self.figures[name][0], np.exp(coordinates)))

    def excesses(self, coordinates: Array) -> Array:
        """How far each bound is broken, in logarithms."""
        return np.array(
            [
                bound.sign * np.log(self.figure(bound.figure, coordinates) / bound.value)
                for bound in self.bounds
            ]
        )

    def case_at(self, sizes: Array) -> Case:
        return self.case.with_values(
            {
                symbol.name: float(np.exp(size))
                for symbol, size in zip(self.free, sizes, strict=False)
            }
        )

    @property
    def start(self) -> Array:
        return np.log([self.case.conditions[symbol.name] for symbol in self.free])

    def with_values(self, values: Mapping[str, float]) -> "DesignProblem":
        return replace(self, case=self.case.with_values(values))


def _bounds(options: Design) -> list[Bound]:
    found = []
    for key, ends in options.vary.items():
        with located(f"vary.{key}"):
            if key not in SIZES:
                raise InputError(f"unknown key. {choices(key, SIZES)}")
            lower, upper = (require(units.to_si(end, SIZES[key][1]), "positive") for end in ends)
            if not lower < upper:
                raise InputError("the lower bound is not below the upper one. Put the lower first.")
        found += [Bound(key, lower, -1), Bound(key, upper, 1)]
    found += [Bound("service_time", options.service_time, -1)] if options.service_time else []
    return found + (
        [Bound("pressure_drop", options.pressure_drop, 1)] if options.pressure_drop else []
    )


def design_problem(case: Case, column: Column, options: Design) -> DesignProblem:
    with located("design"):
        case, bounds = steady_bed(case, "experiment"), _bounds(options)
        criterion = Criterion(limits_of(options.limit, case), options.averaged)
        free = tuple(
            size for size in (L, u, R) if any(SIZES[key][2] == size for key in options.vary)
        )
        if options.minimize == "length" and L not in free:
            raise InputError(
                "the length is to be minimised, but may not vary. Give it a range.", "vary"
            )
        if options.minimize == "cost" and figures(options.costs)["cost"][0].is_zero:
            raise InputError("nothing costs anything. Give some price.", "costs")
    case = criterion.accurate(case)
    parts = [
        replace(
            own,
            limits=tuple(
                one.value for one in criterion.limits if one.members == (index,) and one.unit
            ),
        )
        for index, own in enumerate(case.components)
    ]
    flow = case.conditions[u.name] * section_area(column)
    return DesignProblem(
        replace(case, components=tuple(parts)), options, flow, criterion, free, tuple(bounds)
    )

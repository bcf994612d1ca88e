"""A design problem as numbers and expressions, from the study's `[design]`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from sorbeq.flowsheets.design.economics import SIZES, Q, figures, service
from sorbeq.flowsheets.trains import Criterion, limits_of, steady_bed
from sorbeq.models.case import Case, Run
from sorbeq.models.core import Array, InputError, choices, located, require, units
from sorbeq.models.physics import L, u
from sorbeq.models.study import Column, Design, section_area
from sorbeq.models.symbolic import Parameter, R, T, translate

ASSUMED_TEMPERATURE = 293.15  # K, for the pressure drop alone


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

    @property
    def run(self) -> Run:
        """The first solute's, for what all share."""
        return self.case.parts[0]

    @cached_property
    def figures(self) -> dict[str, tuple[sp.Expr, str]]:
        return {
            name: (self.run.model.expand(each), unit)
            for name, (each, unit) in figures(self.options.costs).items()
        }

    def evaluate(self, expression: sp.Expr, values: Any) -> Any:
        """`expression` where the coordinates' exponentials are `values`, numbers or symbols."""
        given = {T.name: ASSUMED_TEMPERATURE, **self.run.values, Q.name: self.flow}
        given |= {each.name: values[index] for index, each in enumerate((*self.free, service))}
        return translate(
            expression, {each: given[each.name] for each in expression.atoms(Parameter)}
        )

    def figure(self, name: str, coordinates: Array) -> float:
        return float(self.evaluate(self.figures[name][0], np.exp(coordinates)))

    def excesses(self, coordinates: Array) -> Array:
        """How far each bound is broken, in logarithms."""
        return np.array(
            [
                each.sign * np.log(self.figure(each.figure, coordinates) / each.value)
                for each in self.bounds
            ]
        )

    def run_at(self, sizes: Array) -> Case:
        return self.case.with_values(
            {each.name: float(np.exp(size)) for each, size in zip(self.free, sizes, strict=False)}
        )

    @property
    def start(self) -> Array:
        return np.log([self.run.values[each.name] for each in self.free])

    def with_values(self, values: Mapping[str, float]) -> "DesignProblem":
        return replace(self, case=self.case.with_values(values))


def _bounds(options: Design) -> list[Bound]:
    found = []
    for key, ends in options.vary.items():
        with located(f"vary.{key}"):
            if key not in SIZES:
                raise InputError(f"unknown key. {choices(key, SIZES)}")
            lower, upper = (require(units.to_si(each, SIZES[key][1]), "positive") for each in ends)
            if not lower < upper:
                raise InputError("the lower bound is not below the upper one. Put the lower first.")
        found += [Bound(key, lower, -1), Bound(key, upper, 1)]
    found += [Bound("service_time", options.service_time, -1)] if options.service_time else []
    return found + (
        [Bound("pressure_drop", options.pressure_drop, 1)] if options.pressure_drop else []
    )


def design_problem(run: Case, column: Column, options: Design) -> DesignProblem:
    with located("design"):
        run, bounds = steady_bed(run, "experiment"), _bounds(options)
        criterion = Criterion(limits_of(options.limit, run), options.averaged)
        free = tuple(
            each for each in (L, u, R) if any(SIZES[key][2] == each for key in options.vary)
        )
        if options.minimize == "length" and L not in free:
            raise InputError(
                "the length is to be minimised, but may not vary. Give it a range.", "vary"
            )
        if options.minimize == "cost" and figures(options.costs)["cost"][0].is_zero:
            raise InputError("nothing costs anything. Give some price.", "costs")
    parts = [
        replace(
            each, limits=tuple(one.value for one in criterion.limits if one.members == (index,))
        )
        for index, each in enumerate(criterion.accurate(run).parts)
    ]
    flow = parts[0].values[u.name] * section_area(column)
    return DesignProblem(run.with_parts(parts), options, flow, criterion, free, tuple(bounds))

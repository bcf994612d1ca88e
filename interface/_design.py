"""The best bed for a duty."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sorbeq import _verbs
from sorbeq._results import Result, SavedFit
from sorbeq._sections import Section, rows_of
from sorbeq._watch import TimeLimit, watched
from sorbeq.estimation.problem import Estimates
from sorbeq.estimation.uncertainty import with_estimates
from sorbeq.flowsheets.design import (
    AGREEMENT,
    Designed,
    DesignProblem,
    design_bed,
    design_problem,
    design_with_margin,
)
from sorbeq.flowsheets.trains import checked, column_named, weights_of
from sorbeq.models.assembly import Study, cases_of, origin_of, require_study, require_values
from sorbeq.models.case import Case
from sorbeq.models.core import Array, InputError, choices
from sorbeq.models.numerics.nlp import choose_backend
from sorbeq.models.physics import L, k_f
from sorbeq.models.simulation import advising
from sorbeq.models.study import Column, Costs
from sorbeq.models.symbolic import T

_ACTIVE = 1e-4  # a multiplier: the objective's relative change for a relative change of the bound
_METHODS = ("auto", "condensed")


def ready(case: Case, fit: SavedFit | None) -> tuple[Case, list[str]]:
    """The run with a fit's values, if there is one, and with all that it needs."""
    case, warnings = with_estimates(case, fit._estimates) if fit else (case, [])
    require_values(case)
    return case, warnings


def figure_table(rows: dict[str, tuple[float, str]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, "index", columns=["value", "unit"]).rename_axis("quantity")


def _constraints(found: Designed, coordinates: Array) -> pd.DataFrame:
    duty = found.duty
    objective = duty.figure(duty.options.minimize, found.coordinates)
    limits = duty.criterion.limits
    readings = duty.criterion.readings(found.simulation.solution, found.service_time)
    multipliers = np.append(found.multipliers[0] * weights_of(readings), found.multipliers[1:])
    rows = {
        each.name: (each.value, each.value * share, "kg/m3", 1)
        for each, share in zip(limits, readings, strict=True)
    }
    rows |= {
        b.name: (b.value, duty.figure(b.figure, coordinates), duty.figures[b.figure][1], b.sign)
        for b in duty.bounds
    }
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["bound", "value", "unit", "sign"]
    ).rename_axis("constraint")
    table["active"] = np.abs(multipliers) > _ACTIVE
    table["elasticity"] = np.where(table["active"], -table.pop("sign") * multipliers, 0.0)
    table["shadow_price"] = table["elasticity"] * objective / table["bound"]
    return table


def _warnings(found: Designed) -> list[str]:
    duty, options, warnings = found.duty, found.duty.options, []
    if (miss := abs(np.log(found.service_time) - found.coordinates[-1])) > AGREEMENT:
        warnings.append(
            f"the confirming simulation's service time differs from the NLP's by {miss:.1%}."
        )
    fixed_film = any(
        "k_f" in component.parameters.adjustable and k_f not in component.model.active_laws
        for component in duty.case.components
    )
    if set(duty.free) - {L} and fixed_film:
        warnings.append(
            "k_f is one value, though the flow or the particle size varies. "
            'Name a correlation, such as "gnielinski".'
        )
    if T.name not in duty.case.conditions and (options.pressure_drop or options.minimize == "cost"):
        warnings.append(
            "the column has no temperature, so the pressure drop is that of water at 20 degC."
        )
    if options.minimize == "cost" and (
        assumed := [key for key in Costs.model_fields if key not in options.costs.model_fields_set]
    ):
        warnings.append(
            f"these prices are illustrative defaults: {', '.join(assumed)}. Give your own "
            "under [design.costs]."
        )
    return warnings


class DesignResult(Result):
    """The best bed, as a `Result` of the simulation that confirms it.

    Attributes:
        design: Its sizes and figures by name, with their SI units.
        constraints: By name: bound, value, active, and the shadow_price and elasticity, which are
            the objective's slope in the bound, absolute and relative.
        margin: With a probability: the objective without it, and with it.
    """

    _KIND = "Design"

    def __init__(
        self,
        study: Study,
        found: Designed,
        nominal: Designed,
        estimates: Estimates | None,
        warnings: Sequence[str],
    ) -> None:
        duty, simulation = found.duty, found.simulation
        if found is not nominal:
            case = nominal.duty.case_at(found.coordinates).lasting(simulation.case.duration)
            simulation = checked(case, duty.criterion.time)[0]
        super().__init__(
            study,
            {duty.case.name: simulation},
            "condensed",
            estimates,
            [*warnings, *_warnings(found)],
        )
        self._solver, self._options = found.solver, duty.options
        coordinates = np.append(found.coordinates[:-1], np.log(found.service_time))
        shown = [name for name in duty.figures if _is_shown(name, duty)]
        rows = {name: (duty.figure(name, coordinates), duty.figures[name][1]) for name in shown}
        self.design = figure_table(rows)
        self.constraints = _constraints(found, coordinates)
        self.margin: dict[str, float] | None = None
        if duty.options.probability:
            without, within = (
                each.duty.figure(duty.options.minimize, each.coordinates)
                for each in (nominal, found)
            )
            self.margin = {
                "probability": duty.options.probability,
                "without": without,
                "with": within,
                "extra": within / without - 1,
            }

    def _content(self) -> dict[str, Any]:
        return super()._content() | {
            "design": self.design.to_dict("index"),
            "objective": self._options.minimize,
            "constraints": self.constraints.to_dict("index"),
            "margin": self.margin,
            "costs": self._options.costs.model_dump() if "cost" in self.design.index else None,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"design": self.design.reset_index(), "constraints": self.constraints.reset_index()}

    def _own_sections(self) -> list[Section]:
        notes = ["The service time is that of a fresh simulation on a checked grid."]
        if self.margin:
            notes.append(
                f"It is reached with a probability of {self.margin['probability']:g}; the "
                "curve below is for the fitted values. "
                f"That margin raises {self._options.minimize} by {self.margin['extra']:.1%}, "
                f"from {self.margin['without']:.4g}."
            )
        active = self.constraints[self.constraints["active"]].drop(columns=["active", "value"])
        return [
            Section(f"The bed of least {self._options.minimize}", rows_of(self.design), notes),
            Section("Active constraints", rows_of(active)),
            *super()._own_sections(),
        ]


def _is_shown(name: str, duty: DesignProblem) -> bool:
    """Nothing is shown that rests on an assumption the design did not need."""
    costed = duty.options.minimize == "cost"
    if name.endswith("cost"):
        return costed or bool(duty.options.costs.model_fields_set)
    return (
        name != "pressure_drop"
        or costed
        or bool(duty.options.pressure_drop)
        or T.name in duty.case.conditions
    )


def design(
    study: Study,
    *,
    fit: SavedFit | None = None,
    method: str = "auto",
    backend: str | None = None,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> DesignResult:
    """Find the bed that `study.design` asks for.

    Args:
        study: From `load`, or built in Python. If it has data and a `fit`, that is made first.
        fit: An earlier fit, to design with in place of that.
        method: "auto" or "condensed", which are the same.
        backend: "cyipopt" or "casadi"; by default cyipopt, if it is installed.
        progress: Whether a long solve reports to standard error.
        time_limit: Seconds, or a time such as "5 min", after which it ends with `SolverError`.

    Raises:
        InputError: The study does not define a design that can be made.
        SolverError: No bed meets the request, or none was found.
    """
    require_study(study)
    options, ipopt, warnings = study.design, choose_backend(backend), []
    if method not in _METHODS:
        raise InputError(
            f"{method!r} is not known for a design. {choices(method, _METHODS)}", "method"
        )
    with watched(origin_of(study).file, progress, time_limit):
        if options is None:
            raise InputError(
                "the study does not say what to design. Add a table [design].", "design"
            )
        case = column_named(study, options.experiment, "design.experiment")
        column = study.experiments[case.name]
        assert isinstance(column, Column)
        if fit is None and study.fit and any(own.has_data for own in cases_of(study).values()):
            fit = fitted = _verbs.fit(study, backend=backend)
            warnings += fitted._outcome.warnings
        if options.probability and fit is None:
            raise InputError(
                "it needs a fit's covariance. Add data and [fit], or use --fit.",
                "design.probability",
            )
        case, differences = ready(case, fit)
        with advising("", "no design was found"):
            found = nominal = design_bed(design_problem(case, column, options), ipopt)
            if options.probability and fit:
                found = design_with_margin(nominal, fit._estimates, options.probability, ipopt)
            return DesignResult(
                study, found, nominal, fit._estimates if fit else None, warnings + differences
            )

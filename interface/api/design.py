"""The best bed for a duty."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sorbeq.api import verbs
from sorbeq.api.results import Result, SavedFit, estimates_of, ready, warnings_of_fit
from sorbeq.api.watch import TimeLimit, watched
from sorbeq.estimation.problem import Estimates
from sorbeq.flowsheets.design import Designed, design_bed, design_problem, design_with_margin
from sorbeq.flowsheets.trains import checked, column_named
from sorbeq.models.assembly import Study, cases_of, input_warnings, origin_of, require_study
from sorbeq.models.core import InputError, choices, spelled
from sorbeq.models.numerics.nlp import choose_backend
from sorbeq.models.simulation import advising
from sorbeq.models.study import Column
from sorbeq.results import Section, figure_table, probability_claim, rows_of, unclaimed
from sorbeq.results.plant import constraint_table, design_warnings, is_shown

_METHODS = ("auto", "condensed")


class DesignResult(Result):
    """The best bed, as a `Result` of the simulation that confirms it.

    Attributes
    ----------
    design : pandas.DataFrame
        Its sizes and figures by name, with the columns `value` and `unit` (SI).
    constraints : pandas.DataFrame
        By name: `bound`, `value`, `unit` and whether it is `active`. The `shadow_price` and the
        `elasticity` are the objective's slope in the bound, absolute and relative.
    margin : dict or None
        For a design with a `probability`: that, the objective `without` it and `with` it, and the
        `extra` share that it takes. The probability is NaN if the fit misses its data.

    Examples
    --------
    >>> import sorbeq
    >>> lengths = {"length": ["0.1 m", "2 m"]}
    >>> duty = sorbeq.Design(limit="5 mg/L", service_time="1 d", minimize="length", vary=lengths)
    >>> best = sorbeq.design(sorbeq.load("examples/design/study.toml").replace(design=duty))
    >>> round(best.experiments["bed"].service_time("5 mg/L") / 3600)  # hours
    24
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
        warnings = [
            *warnings,
            *design_warnings(found),
            *unclaimed(duty.options.probability, estimates),
        ]
        super().__init__(study, {duty.case.name: simulation}, "condensed", estimates, warnings)
        self._solver, self._options = found.solver, duty.options
        coordinates = np.append(found.coordinates[:-1], np.log(found.service_time))
        shown = [name for name in duty.figures if is_shown(name, duty)]
        rows = {name: (duty.figure(name, coordinates), duty.figures[name][1]) for name in shown}
        self.design = figure_table(rows)
        self.constraints = constraint_table(found, coordinates)
        self.margin: dict[str, float] | None = None
        if duty.options.probability:
            without, within = (
                bed.duty.figure(duty.options.minimize, bed.coordinates) for bed in (nominal, found)
            )
            self.margin = {
                "probability": np.nan
                if estimates and estimates.misfits
                else duty.options.probability,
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
                f"{probability_claim(self.margin['probability'])}; the "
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


def design(
    study: Study,
    *,
    fit: SavedFit | None = None,
    method: str = "auto",
    backend: str | None = None,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> DesignResult:
    """Find the bed that `study.design` asks for, and confirm it with a simulation.

    Parameters
    ----------
    study : Study
        From `load`, or built in Python. If it has data and a `fit`, that is made first.
    fit : SavedFit, optional
        An earlier fit, to design with in place of that.
    method : {"auto", "condensed"}, default "auto"
        They are the same: the bed is simulated at each trial of its sizes.
    backend : {"cyipopt", "casadi"}, optional
        Which build of the optimiser IPOPT to use; by default cyipopt, if it is installed.
    progress : bool, default False
        Whether a long solve reports to standard error.
    time_limit : float or str, optional
        Seconds, or a time such as "5 min", after which it ends with `SolverError`.

    Returns
    -------
    DesignResult
        The bed's sizes and figures, and the constraints that hold it there.

    Raises
    ------
    InputError
        The study does not define a design that can be made.
    SolverError
        No bed meets the request, or none was found.

    Examples
    --------
    >>> import sorbeq
    >>> lengths = {"length": ["0.1 m", "2 m"]}
    >>> duty = sorbeq.Design(limit="5 mg/L", service_time="1 d", minimize="length", vary=lengths)
    >>> best = sorbeq.design(sorbeq.load("examples/design/study.toml").replace(design=duty))
    >>> print(f"{best.design['value']['length']:.1f} m")
    0.5 m
    """
    require_study(study)
    options, ipopt, warnings = study.design, choose_backend(backend), list[str]()
    if not spelled(method, _METHODS):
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
            fit = verbs.fit(study, backend=backend)
            others = [
                own for own in cases_of(study).values() if own.has_data and own.name != case.name
            ]
            warnings += [*input_warnings(others), *warnings_of_fit(fit)]
        if options.probability and fit is None:
            raise InputError(
                "it needs a fit's covariance. Add data and [fit], or use --fit.",
                "design.probability",
            )
        case, differences = ready(case, fit)
        estimates = estimates_of(fit) if fit else None
        with advising("", "no design was found"):
            found = nominal = design_bed(design_problem(case, column, options), ipopt)
            if options.probability and estimates:
                found = design_with_margin(nominal, estimates, options.probability, ipopt)
            return DesignResult(study, found, nominal, estimates, warnings + differences)

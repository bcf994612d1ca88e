"""The results of `simulate` and `fit`."""

import json
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sorbeq import _json, _summary
from sorbeq._analysis import Analysis
from sorbeq._display import Shown
from sorbeq._mixture_results import by_solute, result_of
from sorbeq._sections import Section, as_text, remarks
from sorbeq._watch import TimeLimit, watched
from sorbeq.estimation.problem import FORMAT, Estimates
from sorbeq.estimation.uncertainty import with_estimates
from sorbeq.models.assembly import Study, cases_of, origin_of, require_study, require_values
from sorbeq.models.numerics.nlp import combined
from sorbeq.models.simulation import Simulation, simulate_all
from sorbeq.models.study import as_content

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sorbeq.estimation.fitting import Outcome


class Result(Shown):
    """A solved study.

    Attributes:
        experiments: By name: a `BatchResult`, `ColumnResult`, `BottlesResult` or `MixtureResult`.
        warnings: What to know before relying on the numbers.
        notes: What is as it should be, but worth knowing.
        method: How it was solved.
    """

    _KIND = "Simulation"

    def __init__(
        self,
        study: Study,
        simulations: Mapping[str, Simulation],
        method: str,
        estimates: Estimates | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        self._study, self.method = study, method
        self._solver = combined([each.solver for each in simulations.values()])
        self.experiments: Mapping[str, Any] = {
            name: result_of(each, estimates) for name, each in simulations.items()
        }
        self.warnings = [
            *warnings,
            *(warning for each in simulations.values() for warning in each.warnings()),
        ]
        self._parts = by_solute(self.experiments)
        self.notes = _summary.notes(self._parts)

    def _content(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "status": "ok",
            "warnings": self.warnings,
            "notes": self.notes,
            "method": self.method,
            "solver": asdict(self._solver),
            "experiments": {
                name: _json.experiment(each) for name, each in self.experiments.items()
            },
        }

    def to_dict(self, *analyses: Analysis) -> dict[str, Any]:
        """Everything as strict JSON, in SI, with any `analyses` of it."""
        content: dict[str, Any] = _json.strict(self._content())
        content["warnings"] += [warning for each in analyses for warning in each.warnings]
        return content | {each._key: each.to_dict() for each in analyses}

    def _own_sections(self) -> list[Section]:
        return _summary.experiment_sections(self._parts, fitted=False)

    def _sections(self, analyses: Sequence[Analysis]) -> list[Section]:
        return [
            *self._own_sections(),
            *(part for each in analyses for part in each._sections()),
            *remarks("Notes", self.notes),
        ]

    def summary(self, *analyses: Analysis) -> str:
        """The main figures and the warnings as text, with any `analyses` of them."""
        warnings = self.warnings + [warning for each in analyses for warning in each.warnings]
        return as_text([*self._sections(analyses), *remarks("Warnings", warnings)])

    def _shown(self) -> list[Section]:
        return [*self._sections(()), *remarks("Warnings", self.warnings)]

    def plot(self) -> "Figure":
        """Each experiment's curve with its measurements."""
        from sorbeq import _plots

        return _plots.curves(_plots.new_figure(), self._parts)

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Those beside the curves."""
        return {}

    def save(self, folder: str | os.PathLike[str], *analyses: Analysis) -> None:
        """Write `result.json`, `report.html`, `result.xlsx` and CSV tables, with any `analyses`."""
        from sorbeq._export import table_files
        from sorbeq._output import write_files
        from sorbeq._report import page

        content, sections = self.to_dict(*analyses), self._sections(analyses)
        files = table_files(
            "result",
            [*remarks("Warnings", content["warnings"]), *sections],
            self._tables()
            | {name: table for each in analyses for name, table in each._tables().items()},
            {name: each.curve for name, each in self.experiments.items()},
        )
        files["result.json"] = json.dumps(content, allow_nan=False) + "\n"
        files["report.html"] = page(
            self._study, self._KIND, content["warnings"], self._sections(()), self._parts, analyses
        )
        write_files(Path(folder), files, protected=origin_of(self._study).inputs)


class SavedFit(Shown):
    """What a fit has found out. NaN marks what the data cannot support.

    Attributes:
        parameters: By name: value, unit, std_error, the 95% interval lower to upper, identifiable.
        covariance: Of the parameters, in their units.
        correlation: Of the parameters.
    """

    def __init__(self, estimates: Estimates) -> None:
        self._estimates, labels = estimates, [each.label for each in estimates.items]
        table = pd.DataFrame([each.model_dump() for each in estimates.items], labels)
        figures = ["std_error", "lower", "upper"]
        self.parameters = table[["value", "unit", *figures]].astype(dict.fromkeys(figures, float))
        self.parameters["identifiable"] = table["doubt"] == ""
        self.covariance = pd.DataFrame(estimates.covariance, labels, labels)
        errors = np.sqrt(np.diag(estimates.covariance))
        self.correlation: pd.DataFrame = self.covariance / np.outer(errors, errors)

    def _shown(self) -> list[Section]:
        return [_summary.parameter_section(self._estimates, None)]

    def plot(self) -> "Figure":
        """The parameters' intervals."""
        from sorbeq import _analysis_plots, _plots

        return _analysis_plots.intervals(_plots.new_figure(), self.parameters)

    def _saved(self) -> dict[str, Any]:
        return {"format": FORMAT, "estimates": self._estimates.model_dump()}

    def predict(
        self, study: Study, *, progress: bool = False, time_limit: TimeLimit = None
    ) -> Result:
        """Simulate every experiment of `study` with the fitted values, and give bands; no refit."""
        require_study(study)
        with watched(origin_of(study).file, progress, time_limit):
            pairs = [with_estimates(case, self._estimates) for case in cases_of(study).values()]
            for case, _ in pairs:
                require_values(case)
            simulations = simulate_all([case for case, _ in pairs])
        warnings = [warning for _, found in pairs for warning in found]
        warnings += [
            f"{each.label} is not identifiable: {each.doubt}."
            for each in self._estimates.items
            if each.doubt
        ]
        return Result(study, simulations, "integrator", self._estimates, warnings)


class FitResult(Result, SavedFit):
    """A `Result` at the fitted values, which is also a `SavedFit`.

    Its analyses take an `executor`, by default local processes, `progress` and `time_limit`.

    Attributes:
        rmse: The root mean square of the residuals, kg/m3.
    """

    _KIND = "Fit"

    def __init__(self, study: Study, outcome: "Outcome") -> None:
        Result.__init__(
            self,
            study,
            outcome.simulations,
            outcome.method,
            outcome.fitted.estimates,
            outcome.warnings,
        )
        SavedFit.__init__(self, outcome.fitted.estimates)
        self._outcome, self._solver, self.rmse = outcome, outcome.solver, outcome.rmse
        self.notes += outcome.notes

    def _content(self) -> dict[str, Any]:
        return (
            super()._content()
            | self._saved()
            | {
                "parameters": self.parameters.to_dict("index"),
                "rmse": self.rmse,
                "degrees_of_freedom": self._outcome.fitted.objective.error_model.degrees_of_freedom,
                "covariance_form": self._outcome.covariance_form,
                "covariance": self.covariance.to_dict("index"),
                "correlation": self.correlation.to_dict("index"),
                "grid_shift": self._outcome.grid_shift,
            }
        )

    def _own_sections(self) -> list[Section]:
        return _summary.fit_sections(
            self._study, self._outcome, self.correlation
        ) + _summary.experiment_sections(self._parts, fitted=True)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"parameters": self.parameters, "correlation": self.correlation}
        return {
            name: each.rename_axis("parameter").reset_index(allow_duplicates=True)
            for name, each in tables.items()
        }

    def _analysis(
        self, name: str, progress: bool, time_limit: TimeLimit, *arguments: object
    ) -> Analysis:
        from sorbeq import _refits

        with watched("", progress, time_limit):
            analysis: Analysis = getattr(_refits, name)(self._outcome.fitted, *arguments)
        return analysis

    def profile(
        self,
        parameters: Sequence[str] | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = False,
        time_limit: TimeLimit = None,
    ) -> Analysis:
        """95% intervals from refits with one parameter fixed. An end may be open, or a bound."""
        return self._analysis("profile", progress, time_limit, parameters, executor)

    def scan(
        self,
        parameters: Sequence[str] | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = False,
        time_limit: TimeLimit = None,
    ) -> Analysis:
        """The error sum of squares at 41 multiples of each parameter, the others held."""
        return self._analysis("scan", progress, time_limit, parameters, executor)

    def bootstrap(
        self,
        count: int = 200,
        *,
        seed: int = 0,
        executor: Executor | None = None,
        progress: bool = False,
        time_limit: TimeLimit = None,
    ) -> Analysis:
        """Percentile intervals from refits of resampled residuals."""
        return self._analysis("bootstrap", progress, time_limit, count, seed, executor)

    def multistart(
        self,
        count: int = 20,
        *,
        seed: int = 0,
        executor: Executor | None = None,
        progress: bool = False,
        time_limit: TimeLimit = None,
    ) -> Analysis:
        """The distinct optima that scattered starts lead to."""
        return self._analysis("multistart", progress, time_limit, count, seed, executor)


as_content.register(SavedFit, SavedFit._saved)

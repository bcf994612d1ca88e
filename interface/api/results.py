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

from sorbeq.api.analysis import Analysis, findings_of
from sorbeq.api.experiments import Curves, result_of
from sorbeq.api.watch import TimeLimit, watched
from sorbeq.estimation.problem import FORMAT, Estimates
from sorbeq.estimation.uncertainty import with_estimates
from sorbeq.io.reading import read_json
from sorbeq.io.writing import write_files
from sorbeq.models.assembly import Study, cases_of, origin_of, require_study, require_values
from sorbeq.models.case import Case
from sorbeq.models.core import located
from sorbeq.models.numerics.nlp import combined
from sorbeq.models.simulation import Simulation, simulate_all
from sorbeq.models.study import as_content
from sorbeq.report import (
    Shown,
    as_text,
    experiment_sections,
    fit_sections,
    parameter_section,
    table_files,
)
from sorbeq.results import Part, Section, experiment_content, notes_on, remarks, strict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sorbeq.api.experiments import AnyExperiment
    from sorbeq.estimation.fitting import Outcome


class Result(Curves):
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
        self._by_experiment = {
            name: [Part(simulation, curve, estimates) for curve in simulation.curves]
            for name, simulation in simulations.items()
        }
        super().__init__([part for parts in self._by_experiment.values() for part in parts])
        self._study, self.method = study, method
        self._solver = combined([simulation.solver for simulation in simulations.values()])
        self.experiments: Mapping[str, AnyExperiment] = {
            name: result_of(parts) for name, parts in self._by_experiment.items()
        }
        found = (warning for own in simulations.values() for warning in own.warnings())
        self.warnings = [*warnings, *found]
        self.notes = list(dict.fromkeys(note for part in self._parts for note in notes_on(part)))

    def _content(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "status": "ok",
            "warnings": self.warnings,
            "notes": self.notes,
            "method": self.method,
            "solver": asdict(self._solver),
            "experiments": {
                name: experiment_content(parts) for name, parts in self._by_experiment.items()
            },
        }

    def _warnings(self, analyses: Sequence[Analysis]) -> list[str]:
        return self.warnings + [warning for analysis in analyses for warning in analysis.warnings]

    def to_dict(self, *analyses: Analysis) -> dict[str, Any]:
        content: dict[str, Any] = strict(self._content() | {"warnings": self._warnings(analyses)})
        return content | {findings_of(analysis).key: analysis.to_dict() for analysis in analyses}

    def _own_sections(self) -> list[Section]:
        return experiment_sections(self._parts)

    def _sections(self, analyses: Sequence[Analysis] = ()) -> list[Section]:
        added = [section for analysis in analyses for section in findings_of(analysis).sections]
        return [*self._own_sections(), *added, *remarks("Notes", self.notes)]

    def summary(self, *analyses: Analysis) -> str:
        return as_text(self._shown(analyses))

    def _shown(self, analyses: Sequence[Analysis] = ()) -> list[Section]:
        return [*self._sections(analyses), *remarks("Warnings", self._warnings(analyses))]

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Those beside the curves."""
        return {}

    def save(self, folder: str | os.PathLike[str], *analyses: Analysis) -> None:
        from sorbeq.report.pictures import page

        warnings, found = self._warnings(analyses), [findings_of(own) for own in analyses]
        files = table_files(
            "result",
            [*remarks("Warnings", warnings), *self._sections(analyses)],
            self._tables() | {name: table for own in found for name, table in own.tables.items()},
            {name: experiment.curve for name, experiment in self.experiments.items()},
        )
        files["result.json"] = json.dumps(self.to_dict(*analyses), allow_nan=False) + "\n"
        files["report.html"] = page(
            self._study, self._KIND, warnings, self._sections(), self._parts, found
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
        return [parameter_section(self._estimates, None)]

    def plot(self) -> "Figure":
        """The parameters' intervals."""
        from sorbeq.report.pictures import intervals, new_figure

        return intervals(new_figure(), self.parameters)

    def _saved(self) -> dict[str, Any]:
        return {"format": FORMAT, "estimates": self._estimates.model_dump()}

    def predict(
        self, study: Study, *, progress: bool = False, time_limit: TimeLimit = None
    ) -> Result:
        """Simulate every experiment of `study` with the fitted values, and give bands; no refit."""
        require_study(study)
        with watched(origin_of(study).file, progress, time_limit):
            pairs = [ready(case, self) for case in cases_of(study).values()]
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
        estimates = outcome.fitted.estimates
        super().__init__(study, outcome.simulations, outcome.method, estimates, outcome.warnings)
        SavedFit.__init__(self, estimates)
        self._outcome, self._solver, self.rmse = outcome, outcome.solver, outcome.rmse
        self.notes += outcome.notes

    def _content(self) -> dict[str, Any]:
        return super()._content() | {
            **self._saved(),
            "parameters": self.parameters.to_dict("index"),
            "rmse": self.rmse,
            "degrees_of_freedom": self._outcome.fitted.objective.error_model.degrees_of_freedom,
            "covariance_form": self._outcome.covariance_form,
            "covariance": self.covariance.to_dict("index"),
            "correlation": self.correlation.to_dict("index"),
            "grid_shift": self._outcome.grid_shift,
        }

    def _own_sections(self) -> list[Section]:
        return fit_sections(self._study, self._outcome, self.correlation) + experiment_sections(
            self._parts, fitted=True
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"parameters": self.parameters, "correlation": self.correlation}
        return {
            name: each.rename_axis("parameter").reset_index(allow_duplicates=True)
            for name, each in tables.items()
        }

    def profile(
        self,
        parameters: Sequence[str] | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = False,
        time_limit: TimeLimit = None,
    ) -> Analysis:
        """95% intervals from refits with one parameter fixed. An end may be open, or a bound."""
        from sorbeq.api import refits

        with watched("", progress, time_limit):
            return refits.profile(self._outcome.fitted, parameters, executor)

    def scan(
        self,
        parameters: Sequence[str] | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = False,
        time_limit: TimeLimit = None,
    ) -> Analysis:
        """The error sum of squares at 41 multiples of each parameter, the others held."""
        from sorbeq.api import refits

        with watched("", progress, time_limit):
            return refits.scan(self._outcome.fitted, parameters, executor)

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
        from sorbeq.api import refits

        with watched("", progress, time_limit):
            return refits.bootstrap(self._outcome.fitted, count, seed, executor)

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
        from sorbeq.api import refits

        with watched("", progress, time_limit):
            return refits.multistart(self._outcome.fitted, count, seed, executor)


as_content.register(SavedFit, SavedFit._saved)


def estimates_of(fit: SavedFit) -> Estimates:
    return fit._estimates


def warnings_of_fit(fit: FitResult) -> Sequence[str]:
    """Those of the estimates, without those of the curves."""
    return fit._outcome.warnings


def ready(case: Case, fit: SavedFit | None) -> tuple[Case, list[str]]:
    """The case with a fit's values, if there is one, and with all that it needs."""
    case, warnings = with_estimates(case, fit._estimates) if fit else (case, [])
    require_values(case)
    return case, warnings


def load_fit(path: str | os.PathLike[str]) -> SavedFit:
    """Read the `result.json` of a fit, or the folder that holds it, to predict with."""
    path = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    with located(file=str(path)):
        return SavedFit(Estimates.from_result(read_json(path)))

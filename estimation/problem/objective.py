"""The sum of squares of a study's measured runs, on given grids."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sorbeq.estimation.problem.error_model import ErrorModel, regressed
from sorbeq.estimation.problem.prior import Prior, prior_of
from sorbeq.estimation.problem.space import Space
from sorbeq.estimation.problem.starting_values import guesses
from sorbeq.estimation.problem.stretch import stretched
from sorbeq.estimation.problem.unknowns import Unknown, unknowns_of
from sorbeq.models.assembly import Study, cases_of, components_of, require_values
from sorbeq.models.case import Case, Run, has_data
from sorbeq.models.core import Array, InputError
from sorbeq.models.numerics.nlp import Evaluation, ResidualBlock
from sorbeq.models.simulation import Solution
from sorbeq.models.study import Fit

MOST_UNKNOWNS = 500


def _check(runs: Mapping[str, Case], unknowns: list[Unknown]) -> None:
    for run in (each for case in runs.values() for each in case.parts):
        name, case = run.name, runs[run.name]
        own = [each for each in unknowns if name in each.measured + each.predicted]
        require_values(case, [case.key(each.solute, each.name) for each in own])
        if len(run.data) and not run.data.used.any():
            raise InputError(
                f"none of them is in the range that is fitted, by {run.model.name} or "
                "by fit_until. "
                "Add measurements there, or use another model.",
                f"experiments.{name}.data",
            )
        for each in own:
            if regressed(run).has(each.parameter):
                raise InputError(
                    f"{run.model.name} transforms the data with {each.name}. Give its value.",
                    "fit.parameters",
                )


@dataclass(frozen=True, eq=False)
class Objective:
    """Residuals are in standard deviations, at the scatter's present levels."""

    space: Space
    runs: Mapping[str, Case]
    error_model: ErrorModel
    prior: Prior | None = None

    @classmethod
    def of(cls, study: Study, options: Fit) -> "Objective":
        runs = cases_of(study)
        prior, unknowns = prior_of(study, options, unknowns_of(study, options))
        if len(unknowns) > MOST_UNKNOWNS:
            raise InputError(
                f"there are over {MOST_UNKNOWNS} to estimate. Split the study.", "fit.parameters"
            )
        _check(runs, unknowns)
        measured = {run.label: run for run in components_of(study) if len(run.data)}
        error_model = ErrorModel.of(
            measured, options, sum(not each.has_prior for each in unknowns), prior is not None
        )
        if error_model.degrees_of_freedom < 0:
            raise InputError(
                f"there are fewer points ({sum(error_model.counts.values())}) than parameters "
                f"({error_model.estimated}). Add measurements, or fit fewer parameters.",
                "fit.parameters",
            )
        with np.errstate(all="ignore"):
            guessed = guesses(unknowns, runs)
        for index, each in enumerate(unknowns):
            if not np.isfinite(stretched(guessed[index], each.parameter.domain)):
                if each.start is None:
                    raise InputError(
                        f"no starting value follows for {each.label}. Give one.", "fit.parameters"
                    )
                guessed[index] = each.start
        return cls(Space(unknowns, runs, guessed), runs, error_model, prior)

    @cached_property
    def starts(self) -> list[Array]:
        """Our own guess, then the user's values completed by it."""
        guessed = list(self.space.guesses)
        given = [
            each.start
            if each.start is not None and np.isfinite(stretched(each.start, each.parameter.domain))
            else guess
            for each, guess in zip(self.space.unknowns, guessed, strict=True)
        ]
        return [
            self.space.coordinates(each)
            for each in ([guessed] if given == guessed else [guessed, given])
        ]

    @cached_property
    def box(self) -> tuple[Array, Array]:
        return self.space.box(self.starts)

    @cached_property
    def series(self) -> dict[str, Run]:
        """Each solute that is measured in each experiment, by its label."""
        return {
            run.label: run for case in self.runs.values() for run in case.parts if len(run.data)
        }

    @cached_property
    def measured(self) -> list[str]:
        return [name for name, case in self.runs.items() if has_data(case)]

    def in_plain_coordinates(self) -> "Objective":
        return replace(
            self, space=Space(self.space.unknowns, self.runs, self.space.guesses, plain=True)
        )

    def reweighted(self, point: Evaluation) -> "Objective":
        return replace(self, error_model=self.error_model.updated(point))

    def run_at(self, name: str, coordinates: Array) -> Case:
        return self.runs[name].with_values(
            self.space.for_run(name, self.space.chart(coordinates)[0])
        )

    def observed_part(self, name: str, coordinates: Array) -> Case:
        """The run, ending at its last measurement."""
        run = self.run_at(name, coordinates)
        last = max(float(each.data.times.max(initial=0.0)) for each in run.parts)
        return run.changed(duration=last or run.duration)

    def _block(self, solution: Solution) -> ResidualBlock:
        name = solution.run.name
        places = self.space.for_run(name, range(len(self.space.unknowns)))
        block = replace(
            solution.regression(list(places))[0],
            unknowns=np.array(list(places.values()), dtype=np.intp),
        )
        labels = [run.label for run in solution.case.parts if len(run.data)]
        return replace(block, loss=self.error_model.loss(*labels)) if labels else block

    def point(self, coordinates: Array, solutions: Iterable[Solution]) -> Evaluation:
        """The measured runs come first, in order."""
        prior = [self.prior.block(self.space.chart(coordinates)[0])] if self.prior else []
        return Evaluation([*map(self._block, solutions), *prior], self.space.chart, coordinates)

    def noise(self, point: Evaluation) -> float:
        """The standard deviation of the residuals, in their own units."""
        if self.error_model.errors == "known":
            return max(1.0, self._spread(point))
        return self._spread(point)

    def _spread(self, point: Evaluation) -> float:
        return float(np.sqrt(2 * point.objective / max(self.error_model.degrees_of_freedom, 1)))

"""Predictions from a fit, with its covariance carried to first order."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sorbeq.estimation.problem import Estimates, interval
from sorbeq.models.case import Case, Run
from sorbeq.models.core import Array, InputError, choices
from sorbeq.models.simulation import Solution

_NEGLIGIBLE = 1e-4  # of c0


def own_places(run: Run, estimates: Estimates) -> dict[str, int]:
    """The estimates that hold in this run, by parameter.

    An experiment keeps any value of its own, unless it is one of those that were fitted.
    """
    setting = estimates.solutes.get(run.solute)
    was_fitted = (
        setting is not None
        and run.name in setting.experiments
        and len(run.data.times if run.joint_times is None else run.joint_times) > 0
    )
    found = {
        name: estimates.find(run.solute, target, run.name)
        for name, target in run.adjustable.items()
        if was_fitted or name not in run.own
    }
    return {name: index for name, index in found.items() if index >= 0}


def places_in(case: Case, estimates: Estimates) -> dict[str, int]:
    """The same for all the solutes of an experiment, by its keys."""
    return {
        case.key(run.solute, name): index
        for run in case.parts
        for name, index in own_places(run, estimates).items()
    }


def with_estimates(case: Case, estimates: Estimates) -> tuple[Case, list[str]]:
    """The experiment at the fitted values, and warnings of how it differs from what was fitted."""
    known = [run for run in case.parts if run.solute in estimates.solutes]
    if not known:
        solute = case.parts[0].solute
        raise InputError(
            f"the fit has no such solute. {choices(solute, estimates.solutes)}", f"solutes.{solute}"
        )
    warnings = [each for run in known for each in _differences(run, estimates)]
    warnings += [
        f"{run.label}: the fit has no such solute, so it keeps the study's values."
        for run in case.parts
        if run not in known
    ]
    values = {
        key: estimates.items[index].value for key, index in places_in(case, estimates).items()
    }
    return case.with_values(values), warnings


def _differences(run: Run, estimates: Estimates) -> list[str]:
    setting, places = estimates.solutes[run.solute], own_places(run, estimates)
    fitted_in_isotherm = any(run.adjustable[name].bare for name in places)
    for name, matters in (
        (run.model.name, len(places) > sum(run.adjustable[n].bare for n in places)),
        (run.model.isotherm and run.model.isotherm.name, fitted_in_isotherm),
    ):
        if matters and name not in setting.models:
            raise InputError(
                f"the fit was of {' and '.join(setting.models)}, not {name}. Use the same model.",
                f"solutes.{run.solute}",
            )

    def listed(names: Collection[str], text: str) -> list[str]:
        return [f"{run.label}: {text.format(', '.join(sorted(names)))}"] if names else []

    changed = [
        n
        for n, value in setting.fixed.items()
        if n not in run.own and not np.isclose(run.values.get(n, value), value, 1e-9, 0)
    ]
    unused = (
        {each.name for each in estimates.items if each.solute in ("", run.solute)}
        - places.keys()
        - run.own
    )
    warnings = listed(changed, "the fit held another value of {} than this study gives.")
    return warnings + listed(unused, "the fitted {} is not used here.")


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Of one solved run."""

    solution: Solution
    estimates: Estimates

    @property
    def places(self) -> dict[str, int]:
        return places_in(self.solution.case, self.estimates)

    def slopes(self, times: Array) -> Array:
        """Of the concentration, in the estimates at `places`."""
        return (
            self.solution.sensitivities(times, list(self.places))
            if self.places
            else np.zeros((len(times), 0))
        )

    def _deviations(self, times: Array) -> Array:
        return self.estimates.deviations(
            self.slopes(times), list(self.places.values()), _NEGLIGIBLE * self.solution.run.c0
        )

    def _noise(self, curve: Array) -> Array | float:
        """The standard deviation of one more measurement."""
        run, levels = self.solution.run, self.estimates.noise
        if not levels:
            return run.deviation or np.nan
        alike = [each for name, each in levels.items() if name.endswith(f".{run.solute}")] or list(
            levels.values()
        )
        level = levels.get(run.label, float(np.sqrt(np.mean(np.square(alike)))))
        return level * np.abs(curve) if self.estimates.errors == "relative" else level

    def bands(self, times: Array) -> tuple[Array, Array]:
        """Half the width of the 95% band of the curve, and of that of a new measurement."""
        deviations, noise = self._deviations(times), self._noise(self.solution.concentration(times))
        return self.estimates.quantile * deviations, self.estimates.quantile * np.hypot(
            deviations, noise
        )

    def service_interval(self, time: float) -> tuple[float, float] | None:
        """The 95% interval of the time at which the outlet has its value at `time`."""
        run = self.solution.run
        around = np.clip(time * np.array([1 - 1e-4, 1 + 1e-4]), 0.0, run.duration)
        with np.errstate(all="ignore"):
            rise = np.diff(self.solution.concentration(around)) / np.diff(around)
            reach = float((self.estimates.quantile * self._deviations(np.array([time])) / rise)[0])
        return interval(time, "positive", reach) if 0 <= reach < np.log(100.0) * time else None

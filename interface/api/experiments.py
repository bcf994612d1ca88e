"""The result of one experiment. Everything is in SI."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from sorbeq.models.case import dimensionless
from sorbeq.models.core import InputError, choices, located, units
from sorbeq.models.physics import L
from sorbeq.models.simulation import breakthrough, removal_comparison
from sorbeq.models.study import read_limit
from sorbeq.report import Shown, experiment_sections
from sorbeq.results import Part, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A quantity as text, or a number in SI such as another method returned.
Quantity = str | float


def _within(value: object, unit: str, end: float, key: str) -> float:
    if isinstance(value, float) and 0 <= value <= end:
        return value
    with located(key):
        number = units.to_si(value, "" if isinstance(value, numbers.Real) else unit)
        if not 0 <= number <= end * (1 + 1e-9):
            raise InputError(f"{value} is outside the experiment. Choose from 0 to {end:g} {unit}.")
    return min(number, end)


def _listed(times: Quantity | Iterable[Quantity]) -> list[Quantity]:
    return list(times) if isinstance(times, Iterable) and not isinstance(times, str) else [times]


class Curves(Shown):
    """Whatever has solved curves to show: one solute, an experiment, or a study."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts

    def _shown(self) -> list[Section]:
        return experiment_sections(self._parts)

    def plot(self) -> "Figure":
        from sorbeq.report.pictures import curves, new_figure

        return curves(new_figure(), self._parts)


class ExperimentResult(Curves):
    def __init__(self, part: Part) -> None:
        super().__init__([part])
        self._part, self.c0 = part, part.c0
        self.error_estimate = part.simulation.error_estimate
        self.mass_balance_error = part.curve.mass_balance_error

    @property
    def curve(self) -> pd.DataFrame:
        return self._part.with_data()

    @property
    def compartments(self) -> pd.DataFrame:
        return self._part.compartments()

    @property
    def sensitivities(self) -> pd.DataFrame:
        return self._part.sensitivities()

    @property
    def numbers(self) -> dict[str, Any]:
        return dimensionless(self._part.component)

    @property
    def derived(self) -> pd.DataFrame:
        return self._part.derived()


class BottlesResult(ExperimentResult):
    """An `ExperimentResult` with a row for each bottle."""


class BatchResult(ExperimentResult):
    def _time(self, time: object) -> float:
        return _within(time, "s", self._part.case.duration, "time")

    def at(self, times: Quantity | Iterable[Quantity]) -> pd.DataFrame:
        return self._part.at(np.array([self._time(time) for time in _listed(times)]))

    def particle_profile(self, time: Quantity) -> pd.DataFrame:
        return self._part.particle_profile(self._time(time))


class ColumnResult(BatchResult):
    def service_time(self, limit: Quantity) -> float | None:
        component = self._part.component
        with located("limit"):
            concentration = read_limit(limit, component.c0, component.parameters.molar_mass)
            if not component.model.holds_at(concentration / component.c0):
                raise InputError(f"{component.model.name} does not hold there. Choose a lower one.")
        breakthrough.warn_of_doubt(concentration / component.c0, self.error_estimate)
        return breakthrough.service_time(self._part.curve, concentration)

    def service_interval(self, limit: Quantity) -> tuple[float, float] | None:
        if self._part.uncertainty is None:
            raise InputError(
                "an interval needs a covariance. Take it from a fit, or its prediction."
            )
        time = self.service_time(limit)
        return None if time is None else self._part.uncertainty.service_interval(time)

    def bed_volumes(self, time: Quantity) -> float:
        return self._part.bed_volumes(self._time(time))

    def capacity_used(self, time: Quantity) -> float | None:
        return self._part.capacity_used(self._time(time))

    @property
    def transfer_zone_height(self) -> float | None:
        return breakthrough.transfer_zone_height(self._part.curve)

    @property
    def cumulative_uptake(self) -> pd.DataFrame:
        return self._part.cumulative_uptake()

    @property
    def removal(self) -> dict[str, Any] | None:
        return removal_comparison(self._part.curve)

    def bed_profile(self, time: Quantity) -> pd.DataFrame:
        return self._part.bed_profile(self._time(time))

    def particle_profile(self, time: Quantity, depth: Quantity | None = None) -> pd.DataFrame:
        length = self._part.component.values[L.name]
        position = 0.5 if depth is None else _within(depth, "m", length, "depth") / length
        return self._part.particle_profile(self._time(time), position)


class MixtureResult(Curves):
    def __init__(self, parts: Sequence[Part]) -> None:
        super().__init__(parts)
        self.solutes: Mapping[str, ColumnResult] = {
            part.component.solute: result_of([part]) for part in parts
        }
        self.error_estimate = parts[0].simulation.error_estimate
        self.mass_balance_error = max(part.curve.mass_balance_error for part in parts)

    @property
    def curve(self) -> pd.DataFrame:
        return pd.concat([part.with_data() for part in self._parts], ignore_index=True)

    def at(self, times: Quantity | Iterable[Quantity]) -> pd.DataFrame:
        times = _listed(times)
        return pd.concat([solute.at(times) for solute in self.solutes.values()], ignore_index=True)

    def sum_service_time(
        self, limit: Quantity, solutes: Sequence[str] | None = None
    ) -> float | None:
        known = dict(zip(self.solutes, self._parts, strict=True))
        names = [solutes] if isinstance(solutes, str) else list(dict.fromkeys(solutes or known))
        for name in set(names) - known.keys():
            raise InputError(f"{name!r} is not in this water. {choices(name, known)}", "solutes")
        parts = [known[name] for name in names]
        if not parts[0].case.contactor.is_bed:
            raise InputError("a batch has no service time. Use its curve.")
        with located("limit"):
            level = read_limit(limit, c0 := sum(part.c0 for part in parts), None)
        breakthrough.warn_of_doubt(level / c0 if c0 else np.inf, self.error_estimate)
        return breakthrough.first_crossing([part.curve for part in parts], level)


if TYPE_CHECKING:

    class AnyExperiment(ColumnResult, MixtureResult):
        """A study file decides an experiment's kind, so a type checker is given every member."""


def result_of(parts: Sequence[Part]) -> "AnyExperiment":
    case = parts[0].case
    vessels = BottlesResult if case.protocol.bottles else BatchResult
    kind = ColumnResult if case.contactor.is_bed else vessels
    return cast("AnyExperiment", kind(parts[0]) if len(parts) == 1 else MixtureResult(parts))

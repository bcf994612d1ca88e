"""The result of an experiment with several solutes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sorbeq._display import Shown
from sorbeq._experiment_results import (
    BatchResult,
    BottlesResult,
    ColumnResult,
    ExperimentResult,
    Quantity,
)
from sorbeq._sections import Section
from sorbeq.estimation.problem import Estimates
from sorbeq.estimation.uncertainty import Uncertainty
from sorbeq.models.core import InputError, choices, located
from sorbeq.models.simulation import Simulation, breakthrough
from sorbeq.models.study import read_limit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)


class MixtureResult(Shown):
    """A batch or a column with several solutes. Its tables have the rows of each in turn.

    Attributes:
        solutes: By name, each one's `BatchResult` or `ColumnResult`.
        error_estimate: Of any solute's curve, as a fraction of that solute's c0.
        mass_balance_error: The largest of any solute.
    """

    def __init__(self, parts: Sequence[ExperimentResult]) -> None:
        self.solutes: Mapping[str, Any] = {each._component.solute: each for each in parts}
        self.error_estimate = parts[0].error_estimate
        self.mass_balance_error = max(each.mass_balance_error for each in parts)

    @property
    def curve(self) -> pd.DataFrame:
        """The model at the measurements, or else throughout the run."""
        return _joined(each.curve for each in self.solutes.values())

    def at(self, times: Quantity | Iterable[Quantity]) -> pd.DataFrame:
        """The curves at any times within the run."""
        several = [times] if isinstance(times, str | float | int) else list(times)
        return _joined(each.at(several) for each in self.solutes.values())

    def sum_service_time(
        self, limit: Quantity, solutes: Sequence[str] | None = None
    ) -> float | None:
        """Seconds until the sum at a column's outlet first reaches `limit`; None if it does not.

        Args:
            limit: A mass concentration with its unit, or a fraction of the sum of the c0.
            solutes: Those that count; by default, all.
        """
        names = (
            [solutes] if isinstance(solutes, str) else list(dict.fromkeys(solutes or self.solutes))
        )
        for name in set(names) - self.solutes.keys():
            raise InputError(
                f"{name!r} is not in this water. {choices(name, self.solutes)}", "solutes"
            )
        parts = [self.solutes[name] for name in names]
        if not isinstance(parts[0], ColumnResult):
            raise InputError("a batch has no service time. Use its curve.")
        with located("limit"):
            level = read_limit(limit, c0 := sum(each.c0 for each in parts), None)
        breakthrough.warn_of_doubt(level / c0 if c0 else np.inf, self.error_estimate)
        return breakthrough.first_crossing([each._curve for each in parts], level)

    def _shown(self) -> list[Section]:
        from sorbeq._summary import experiment_sections

        return experiment_sections(by_solute({"": self}), fitted=False)

    def plot(self) -> "Figure":
        """The solutes' curves together, and each one that has measurements."""
        from sorbeq import _plots

        return _plots.curves(_plots.new_figure(), by_solute({"": self}))


def result_of(
    simulation: Simulation, estimates: Estimates | None
) -> ExperimentResult | MixtureResult:
    case = simulation.case
    vessels = BottlesResult if case.protocol.bottles else BatchResult
    kind = ColumnResult if case.contactor.is_bed else vessels
    parts = [
        kind(simulation, each, Uncertainty(each, estimates) if estimates else None)
        for each in simulation.curves
    ]
    return parts[0] if len(parts) == 1 else MixtureResult(parts)


def parts_of(result: ExperimentResult | MixtureResult) -> list[ExperimentResult]:
    return list(result.solutes.values()) if isinstance(result, MixtureResult) else [result]


def by_solute(
    experiments: Mapping[str, ExperimentResult | MixtureResult],
) -> dict[str, ExperimentResult]:
    """Each solute in each experiment, by its label."""
    return {part._component.label: part for each in experiments.values() for part in parts_of(each)}

"""The result of an analysis that goes beyond one fit or simulation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from sorbeq._display import Shown
from sorbeq._json import strict
from sorbeq._sections import Section, remarks, rows_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Analysis(Shown):
    """Profiles, a scan, a bootstrap, a comparison, a plan, a sweep, a train, and the like.

    Attributes:
        table: The findings.
        details: What they rest on: points of curves, replicates, or samples to take.
        failed: How many of its solves failed.
        warnings: What to know before relying on it.
    """

    def __init__(
        self,
        key: str,
        title: str,
        table: pd.DataFrame,
        details: pd.DataFrame,
        warnings: Sequence[str] = (),
        *,
        failed: int = 0,
        more: Sequence[Section] = (),
    ) -> None:
        self._key, self._title, self._more = key, title, more
        self.table = table
        self.details = details
        self.warnings = list(warnings)
        self.failed = failed

    def to_dict(self) -> dict[str, Any]:
        """Everything as strict JSON, in SI."""
        parts = {"table": self.table.to_dict("index"), "details": self.details.to_dict("list")}
        content: dict[str, Any] = strict(parts | {"failed": self.failed, "warnings": self.warnings})
        return content

    def _sections(self) -> list[Section]:
        return [Section(self._title, rows_of(self.table)), *self._more]

    def _shown(self) -> list[Section]:
        return [*self._sections(), *remarks("Warnings", self.warnings)]

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = self.table.reset_index(drop=self.table.index.name is None)
        return {self._key: table, f"{self._key}_details": self.details}

    def summary(self) -> str:
        """The findings and the warnings, as text."""
        return repr(self)

    def plot(self) -> "Figure":
        """The findings as a picture."""
        from sorbeq import _analysis_plots, _plots

        return _analysis_plots.draw(_plots.new_figure(), self)

"""The result of an analysis that goes beyond one fit or simulation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from sorbeq.report import Shown
from sorbeq.results import Findings, Section, remarks, strict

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

    def _shown(self) -> list[Section]:
        return [*findings_of(self).sections, *remarks("Warnings", self.warnings)]

    def summary(self) -> str:
        """The findings and the warnings, as text."""
        return repr(self)

    def plot(self) -> "Figure":
        """The findings as a picture."""
        from sorbeq.report.pictures import draw, new_figure

        return draw(new_figure(), findings_of(self))


def findings_of(analysis: Analysis) -> Findings:
    return Findings(
        analysis._key, analysis._title, analysis.table, analysis.details, analysis._more
    )

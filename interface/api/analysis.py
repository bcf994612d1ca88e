"""The result of an analysis that goes beyond one fit or simulation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from sorbeq.report import Shown
from sorbeq.results import Findings, Section, ranked, remarks, strict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Analysis(Shown):
    """The result of anything beyond one fit or simulation: a check, a sweep, a profile, and so on.

    Each verb returns a subclass, which has its main findings as named fields.

    Parameters
    ----------
    key : str
        Its name in the JSON, and in the names of files.
    title : str
        The heading of its table.
    table : pandas.DataFrame
        The findings, in SI.
    details : pandas.DataFrame
        What they rest on: points of curves, replicates, or samples to take.
    warnings : list of str, optional
        What to know before relying on it.
    failed : int, default 0
        How many of its solves failed.
    more : list, optional
        Further sections of its summary.

    Attributes
    ----------
    table, details : pandas.DataFrame
        As above.
    warnings : list of str
        As above.
    failed : int
        As above.

    Examples
    --------
    >>> import sorbeq
    >>> analysis = sorbeq.rssct(sorbeq.load("examples/rssct/study.toml"))
    >>> isinstance(analysis, sorbeq.Analysis), list(analysis.table.columns)
    (True, ['small', 'full_scale', 'unit'])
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
        self.warnings = ranked(warnings)
        self.failed = failed

    def to_dict(self) -> dict[str, Any]:
        """Give everything as strict JSON, in SI.

        Returns
        -------
        dict
            `table` by row, `details` by column, `failed` and `warnings`. NaN becomes None.
        """
        parts = {"table": self.table.to_dict("index"), "details": self.details.to_dict("list")}
        content: dict[str, Any] = strict(parts | {"failed": self.failed, "warnings": self.warnings})
        return content

    def _shown(self) -> list[Section]:
        return [*findings_of(self).sections, *remarks("Warnings", self.warnings)]

    def summary(self) -> str:
        """Give the findings and the warnings as text.

        Returns
        -------
        str
            What the command line prints.
        """
        return repr(self)

    def plot(self) -> "Figure":
        """Draw the findings.

        Returns
        -------
        matplotlib.figure.Figure
            Show it, or keep it with its `savefig`.
        """
        from sorbeq.report.pictures import draw, new_figure

        return draw(new_figure(), findings_of(self))


def findings_of(analysis: Analysis) -> Findings:
    return Findings(
        analysis._key, analysis._title, analysis.table, analysis.details, analysis._more
    )


def intervals_in(table: pd.DataFrame, prefix: str = "") -> dict[str, tuple[float, float]]:
    ends = zip(table[f"{prefix}lower"], table[f"{prefix}upper"], strict=True)
    return dict(zip(table.index, ends, strict=True))

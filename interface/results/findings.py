"""What an analysis has found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sorbeq.results.sections import Section, rows_of


@dataclass(frozen=True)
class Findings:
    key: str  # in the JSON, and in the names of files
    title: str
    table: pd.DataFrame
    details: pd.DataFrame
    more: Sequence[Section]

    @property
    def sections(self) -> list[Section]:
        return [Section(self.title, rows_of(self.table)), *self.more]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        table = self.table.reset_index(drop=self.table.index.name is None)
        return {self.key: table, f"{self.key}_details": self.details}


def figure_table(rows: dict[str, tuple[Any, str]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, "index", columns=["value", "unit"]).rename_axis("quantity")

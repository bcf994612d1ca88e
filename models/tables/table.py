"""A table of measurements, with the keys that settle whatever its cells leave open."""

from functools import cached_property
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field, InstanceOf

from sorbeq.models.core import InputError, Record, quoted
from sorbeq.models.tables.layout import Cells, Layout


def _cells(value: object) -> Cells:
    if not isinstance(value, pd.DataFrame | Cells):
        raise InputError(
            f"{quoted(value)} is not a table. Name a file in a study file; in Python, give a "
            "DataFrame, or sorbeq.read_table(path)."
        )
    return value if isinstance(value, Cells) else Cells.of(value)


def _texts(value: object) -> object:
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value])]


Texts = Annotated[tuple[str, ...], BeforeValidator(_texts)]


class Table(Record):
    """Measurements with keys for reading them. Most tables need none, and a DataFrame will do.

    A column is named by its header, its letter, or its number from 1.

    Args:
        cells: A DataFrame. `read_table` makes a `Table` from a file.
        header_rows: Their numbers in the file; an empty list if there is no header.
        rows: The first and the last row to read.
        time: The column of times, dates, bed volumes or treated volumes.
        concentration: The column of measurements, a list of replicates, or either by solute.
        columns: Others by their part: std_dev, solute; for bottles mass, dose, volume, initial.
        where: Only rows that have these values, by column, are read.
        group: Only columns with this in their header are measurements.
        time_unit: Such as "h", "BV", "L" or "hh:mm".
        unit: Of the measurements, such as "ng/L", "C/C0" or "mg/g".
        relative_to: What C/C0 is a fraction of: a concentration, or "feed" for that at the time.
        decimal: The decimal mark; the other of point and comma then groups thousands.
        dates: Whether 01/02/2024 has the day or the month first.
        missing: Cells that mean no measurement, such as -999.
        not_detected: Cells that mean a value below the experiment's detection limit, such as 0.
        pieces: The most linear pieces by which a feed is followed.
    """

    cells: Annotated[InstanceOf[Cells], BeforeValidator(_cells)] = Field(
        repr=False, description="a DataFrame"
    )
    header_rows: tuple[Annotated[int, Field(ge=1, strict=True)], ...] | None = None
    rows: tuple[int, int] | None = None
    time: str | int | None = None
    concentration: Any = None
    columns: dict[Literal["std_dev", "solute", "mass", "dose", "volume", "initial"], Any] = Field(
        default_factory=dict
    )
    where: dict[str, Texts] = Field(default_factory=dict)
    group: str | None = None
    time_unit: str | None = None
    unit: str | None = None
    relative_to: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day_first", "month_first"] | None = None
    missing: Texts = ()
    not_detected: Texts = ()
    pieces: int = Field(default=1000, ge=10, le=20_000, strict=True)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.cells, self.header_rows, self.rows)


def is_table(value: object) -> bool:
    return isinstance(value, pd.DataFrame | Table)


def as_table(value: object) -> Table:
    return value if isinstance(value, Table) else Table(cells=_cells(value))


def layout_of(table: Table) -> Layout:
    return table._layout

"""What a workbook of the US EPA's PSDM holds, in either of its layouts."""

from collections.abc import Mapping
from dataclasses import dataclass

from sorbeq.io.reading import Workbook, sheet_named
from sorbeq.models.core import InputError, choices, plain, quoted
from sorbeq.models.tables import PLAIN_NUMBER, Cells


def _units(theirs: str, **renamed: str) -> dict[str, str]:
    return {unit.lower(): unit for unit in theirs.split()} | renamed


# The EPA's spellings, with ours for each. Its ton is the short ton.
LENGTHS = _units("cm mm m in ft")
DENSITIES = _units("g/mL g/cm3 kg/m3 lb/ft3")
MASSES = _units("g kg lb", gm="g", ton="short_ton", mton="tonne", metricton="tonne")
FLOWS = _units(
    "mL/min mL/s cm3/min cm3/s L/min L/s gpm gal/min mgd m3/s m3/min m3/h ft3/s ft3/min",
    lpm="L/min",
)
VELOCITIES = _units("cm/s m/s m/min m/h in/s ft/s ft/min gpm/ft2")
CONCENTRATIONS = _units("mg/L ug/L ng/L", mg="mg/L", ug="ug/L", ng="ng/L", ppb="ug/L", ppt="ng/L")
TIMES = _units("min", minutes="min", days="d", day="d", hours="h", hour="h", hr="h", hrs="h")


@dataclass(frozen=True)
class Entry:
    """A cell, with the unit beside it."""

    text: str
    where: str
    unit: str = ""

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    @property
    def number(self) -> float:
        """Text that holds a number counts as that number."""
        if not (PLAIN_NUMBER.fullmatch(self.text) and abs(float(self.text)) < 1e100):
            raise self.fault(f"{quoted(self.text)} is not a number. Write a plain one.")
        return float(self.text)

    def _known(self, unit: str, units: Mapping[str, str]) -> str:
        spelled = (
            unit.lower()
            .replace("^", "")
            .replace(" ", "")
            .replace("\u00b5", "u")
            .replace("\u03bc", "u")
        )
        if spelled not in units:
            fault = f"the unit {quoted(unit)} is not known" if unit else "there is no unit"
            raise self.fault(f"{fault}. {choices(spelled, units)}")
        return units[spelled]

    def quantity(self, units: Mapping[str, str]) -> str:
        return f"{self.number:.15g} {self._known(self.unit, units)}"

    def as_unit(self, units: Mapping[str, str]) -> str:
        return self._known(self.text, units)


@dataclass(frozen=True)
class Entries:
    """By their labels, whatever the capitals and punctuation."""

    by_label: Mapping[str, Entry]
    where: str

    def get(self, label: str) -> Entry | None:
        return self.by_label.get(plain(label))

    def __getitem__(self, label: str) -> Entry:
        if (found := self.get(label)) is None:
            raise InputError(
                f"{self.where} has no value for {label!r}. Add it, with labels in column A and "
                "headers in row 1."
            )
        return found


@dataclass(frozen=True)
class Sample:
    side: str
    compound: str
    time: Entry
    concentration: Entry


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _entries(cells: Cells, column: int, where: str, with_units: bool = False) -> Entries:
    found: dict[str, Entry] = {}
    for number, row in cells.rows[1:]:
        label = plain(row[0]).replace("carbondid", "carbonid")  # so in the EPA's own example
        entry = Entry(
            _cell(row, column),
            f"{where}, row {number} ({row[0]})",
            _cell(row, column + 1) * with_units,
        )
        if label and entry.text and found.setdefault(label, entry).text != entry.text:
            raise entry.fault("an earlier row gives it another value. Keep one.")
    return Entries(found, where)


class EpaWorkbook:
    def __init__(self, book: Workbook) -> None:
        self._book = book
        cells = self._sheet("columnSpecs", "column info")
        if cells is None or self._sheet("Properties") is None:
            raise InputError(
                "this is not a workbook of the EPA's column model, which has the sheets "
                "Properties, "
                f"columnSpecs and data; it has {', '.join(book.names)}. Choose one that is."
            )
        self.column = _entries(cells, 1, "sheet columnSpecs", with_units=True)

    def _sheet(self, *names: str) -> Cells | None:
        found = [name for name in self._book.names if plain(name) in map(plain, names)]
        cells = self._book.sheet(found[0]) if found else None
        return cells if cells and cells.rows else None

    def of_compound(self, sheet: str, compound: str) -> Entries:
        """Empty if the sheet, or the compound's column, is missing."""
        cells, where = self._sheet(sheet), f"sheet {sheet}, column {quoted(compound)}"
        headers = cells.rows[0][1] if cells else []
        columns = [
            index
            for index, header in enumerate(headers)
            if index and header.casefold() == compound.casefold()
        ]
        if len(columns) > 1:
            raise InputError(f"{where} stands there twice. Keep one.")
        return _entries(cells, columns[0], where) if cells and columns else Entries({}, where)

    @property
    def fouling(self) -> Entries:
        cells, where = self._sheet("Fouling Data"), "sheet Fouling Data"
        pairs = (
            zip(cells.rows[0][1], cells.rows[1][1], strict=False)
            if cells and cells.rows[1:]
            else ()
        )
        return Entries(
            {plain(name): Entry(text, f"{where}, {name}") for name, text in pairs if text}, where
        )

    def samples(self, sheet: str) -> list[Sample]:
        rows = self._book.sheet(name := sheet_named(self._book, sheet)).rows
        headers = [plain(row).replace("days", "time") for row in (rows[0][1] if rows else [])]
        wanted = ("type", "compound", "time", "concentration")
        for column in wanted:
            if headers.count(column) != 1:
                raise InputError(
                    f"sheet {name} needs one column headed {column!r}. Give it {', '.join(wanted)}."
                )
        found = []
        for number, row in rows[1:]:
            side, compound, time, level = (_cell(row, headers.index(column)) for column in wanted)
            where = f"sheet {name}, row {number}"
            found.append(Sample(side, compound, Entry(time, where), Entry(level, where)))
        return found

    def other_data_sheets(self, sheet: str) -> list[str]:
        return [
            name
            for name in self._book.names
            if plain(name).startswith("data") and plain(name) != plain(sheet)
        ]

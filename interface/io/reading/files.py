"""A user's file as text, or as the cells of its sheets."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time, timedelta
from pathlib import Path
from typing import Any

from sorbeq.models.core import InputError, quoted
from sorbeq.models.tables import MOST_COLUMNS, MOST_ROWS, Cells, Row, is_value, require_size, tidy

LARGEST_FILE = 50_000_000  # bytes
_LARGEST_UNPACKED = 300_000_000
_SEPARATORS = "\t;|, "  # where several would do, the first
_SAMPLED = 300  # lines
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"there is no file {str(path)!r}. Check its name and its folder.")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path.name} is over {LARGEST_FILE // 10**6} MB. Thin it out.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read ({error.strerror}). Check it.") from None


def _encodings(content: bytes) -> list[str]:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    for first, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if 4 * content[first:400:2].count(0) > len(content[:400]):
            return [encoding]
    return ["utf-8-sig", "cp1252"]


def decoded(content: bytes, name: str, encoding: str | None = None) -> str:
    """UTF-8, UTF-16, or else Windows-1252."""
    for candidate in [encoding] if encoding else _encodings(content):
        try:
            text = content.decode(candidate)
        except LookupError:
            raise InputError(
                f'{candidate!r} is not known. Give one such as "cp1251".', "encoding"
            ) from None
        except ValueError:
            continue
        if "\0" not in text:
            return re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
    raise InputError(f"{name} is not text in {encoding or 'a usual encoding'}. Save it as UTF-8.")


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path.name)


def _split(text: str, separator: str) -> list[Row]:
    """By the line on which each row begins."""
    if separator == " ":
        # A unit in brackets stays with its name.
        lines = (
            re.split(r"\s+(?![\s(\[])(?![^(\[]*[)\]])", line.strip()) for line in text.split("\n")
        )
        return [(str(number), [*map(tidy, row)]) for number, row in enumerate(lines, 1) if any(row)]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    for row in reader:
        if any(
            "\n" in cell
            and any(map(is_value, re.split(r"[\n,;\t]", cell)[1:]))
            and separator in cell
            for cell in row
        ):
            raise csv.Error(f"a quotation mark in row {line} is not closed")
        if any(cells := [*map(tidy, row)]):
            rows.append((str(line), cells))
        line = reader.line_num + 1
    if (
        text.count('"') % 2
        and rows
        and text.rstrip().rpartition("\n")[2].count(f'{separator}"') % 2
    ):
        raise csv.Error(f"a quotation mark in row {rows[-1][0]} is not closed")
    return rows


def _separator(text: str) -> str:
    """The one that gives rows of numbers."""
    lines, counts = [line[:20_000] for line in text.split("\n", _SAMPLED)[:_SAMPLED]], {}
    for separator in _SEPARATORS:
        rows = (line.split(None if separator == " " else separator) for line in lines)
        counts[separator] = sum(
            sum(is_value(tidy(cell).strip('"')) for cell in row[:50]) > 1 for row in rows
        )
    best = max(counts.values())
    if not best:
        return max(",;\t", key="".join(lines).count)
    return next(
        mark for mark, count in counts.items() if 2 * count > best or (count and mark == ",")
    )


def _of_text(text: str, name: str, separator: str | None) -> Cells:
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(
            f"{name} is a web page, not a table. Open it in a spreadsheet, and save it as "
            "xlsx or CSV."
        )
    require_size(text.count("\n"), 0, 0)
    separator = separator or _separator(text)
    try:
        require_size(0, 0, text.count(separator) if separator != " " else 0)
        rows = _split(text, separator)
    except csv.Error as error:
        raise InputError(f"{name} is not a table ({error}). Save it again as CSV.") from None
    width = max((len(row) for _, row in rows), default=0)
    require_size(len(rows), width, len(rows) * width)
    return Cells(rows, name, separator)


def _text(cell: Any) -> str:
    """As the spreadsheet means it, with a number's full precision."""
    value = cell.value
    if isinstance(value, time):
        value = timedelta(
            hours=value.hour,
            minutes=value.minute,
            seconds=value.second,
            microseconds=value.microsecond,
        )
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        # With an exponent, no point in it can be taken for a mark of thousands.
        shown = (
            f"{100 * value:.15g}%"
            if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
            else repr(value)
        )
        return f"{shown}e0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", shown) else shown
    return tidy(value)


def _rows_of(sheet: Any, most: int) -> list[Row]:
    sheet.reset_dimensions()  # a file may misstate them
    rows, width = [], 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        cells = ["" if cell.value is None else _text(cell) for cell in row[: MOST_COLUMNS + 1]]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((str(number), cells))
            require_size(len(rows), width := max(width, len(cells)), len(rows) * width)
        if len(rows) >= most or number > 2 * MOST_ROWS:
            break
    return rows


class Workbook:
    """An xlsx file. A formula counts as the value that was saved with it."""

    def __init__(self, content: bytes, name: str) -> None:
        from openpyxl import load_workbook

        self._name = name
        if content.startswith(_OLD_WORKBOOK):
            raise InputError(
                f"{name} is an old or a locked Excel file. Save it as xlsx, with no password."
            )
        with self._reading():
            if (
                sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
                > _LARGEST_UNPACKED
            ):
                raise InputError(
                    f"{name} unpacks to over {_LARGEST_UNPACKED // 10**6} MB. Save only the "
                    "sheet that is needed."
                )
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            self._sheets = {sheet.title: sheet for sheet in book.worksheets}

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions
                yield
        except InputError:
            raise
        except Exception as error:  # a damaged file may fail anywhere in the library
            raise InputError(
                f"{self._name} cannot be read as a workbook ({quoted(str(error))}). Save it "
                "again as xlsx."
            ) from None

    @property
    def names(self) -> list[str]:
        return list(self._sheets)

    def sheet(self, name: str, most_rows: int = MOST_ROWS + 1) -> Cells:
        with self._reading():
            return Cells(_rows_of(self._sheets[name], most_rows), f"{self._name}, sheet {name!r}")


def opened(
    path: Path, encoding: str | None = None, separator: str | None = None
) -> Workbook | Cells:
    """By its content, whatever its name ends in."""
    content = read_bytes(path)
    if content.startswith((b"PK\x03\x04", _OLD_WORKBOOK)):
        return Workbook(content, path.name)
    return _of_text(decoded(content, path.name, encoding), path.name, separator)

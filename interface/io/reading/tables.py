"""Reading a user's table."""

import os
from pathlib import Path
from typing import Any

from sorbeq.io.reading.files import Workbook, opened
from sorbeq.models.core import InputError, choices, plain, quoted, unknown_key
from sorbeq.models.tables import MEASURED, Cells, Layout, Table, is_value

FILE_KEYS = ("file", "sheet", "encoding", "separator")
_GLANCE = 60  # rows


def sheet_named(book: Workbook, wanted: object, key: str = "sheet") -> str:
    """By its name, whatever the capitals, or by its number from 1."""
    names = book.names
    found = [each for each in names if each == str(wanted)] or [
        each for each in names if plain(each) == plain(str(wanted))
    ]
    if len(found) == 1:
        return found[0]
    if type(wanted) is int and 1 <= wanted <= len(names):
        return names[wanted - 1]
    raise InputError(f"there is no sheet {quoted(wanted)}. {choices(str(wanted), names)}", key)


def _only_sheet(book: Workbook, file: str, hint: str) -> str:
    """That with measurements; of several, the one that has the experiment's name."""
    if len(book.names) == 1:
        return book.names[0]
    tops = {name: book.sheet(name, _GLANCE) for name in book.names}
    numeric = [
        name
        for name, top in tops.items()
        if sum(sum(map(is_value, row)) > 1 for _, row in top.rows)
    ]
    headed = [
        name
        for name in numeric
        if any(each.heading.kind in MEASURED for each in Layout(tops[name], None, None).fields)
    ]
    for found in ([name for name in numeric if plain(name) == plain(hint)], headed or numeric):
        if len(found) == 1:
            return found[0]
    names = ", ".join(map(quoted, headed or numeric or book.names))
    raise InputError(
        f"{file} has the sheets {names}. Say which to read, as in "
        f"{{ file = {file!r}, sheet = {names.split(', ')[0]} }}."
    )


def table_in(path: Path, keys: dict[str, Any], hint: str = "") -> Table:
    known = [*FILE_KEYS, *list(Table.model_fields)[1:]]
    for key in keys.keys() - set(known[1:]):
        raise unknown_key(key, known)
    sheet, encoding, separator = (keys.get(each) for each in FILE_KEYS[1:])
    if separator is not None and not (
        isinstance(separator, str) and len(separator) == 1 and separator not in '"\r\n\0'
    ):
        raise InputError('it is one character. Give one such as ";".', "separator")
    cells = opened(path, encoding and str(encoding), separator)
    if not isinstance(cells, Cells):
        cells = cells.sheet(
            _only_sheet(cells, path.name, hint) if sheet is None else sheet_named(cells, sheet)
        )
    elif sheet is not None:
        raise InputError(f"{path.name} is text, and has no sheets. Remove this key.", "sheet")
    return Table(cells=cells, **{key: each for key, each in keys.items() if key not in FILE_KEYS})


def read_table(path: str | os.PathLike[str], **keys: Any) -> Table:
    """A CSV, TSV or xlsx file, for `data` or `feed`.

    Args:
        path: The file.
        **keys: Those of a `Table`; and `sheet`, `encoding` and `separator`, where they do not show.
    """
    return table_in(Path(path), keys)

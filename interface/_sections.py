"""Titled tables with notes, which print as text or as HTML."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

_TIME_UNITS = (("d", 86400.0, 5), ("h", 3600.0, 3), ("min", 60.0, 3))  # name, size, least count


@dataclass(frozen=True)
class Section:
    title: str
    rows: Sequence[Sequence[str]] = ()  # the first is the header
    notes: Sequence[str] = ()


def time_unit(seconds: float) -> tuple[str, float]:
    """A unit that suits a run of this length, and its size in seconds."""
    return next(
        ((name, size) for name, size, least in _TIME_UNITS if seconds >= least * size), ("s", 1.0)
    )


def figure(value: object, form: str = ".4g") -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    return format(value, form) if isinstance(value, float) else str(value)


def rows_of(table: pd.DataFrame, form: str = ".4g") -> list[list[str]]:
    body = (
        [str(label), *(figure(each, form) for each in row.values())]
        for label, row in table.to_dict("index").items()
    )
    return [[str(table.index.name or ""), *table.columns], *body]


def remarks(title: str, sentences: Sequence[str]) -> list[Section]:
    return [Section(title, notes=sentences)] if sentences else []


def as_text(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        widths = [max(map(len, column)) for column in zip(*section.rows, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in section.rows]
        lines += [
            textwrap.fill(each, 100, initial_indent="  ", subsequent_indent="    ")
            for each in section.notes
        ]
        blocks.append("\n".join([section.title, *lines]))
    return "\n\n".join(blocks)


def _html(section: Section, heading: str) -> str:
    head, *body = (
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in (
            ("td" if index else "th", row) for index, row in enumerate(section.rows or [[]])
        )
    )
    table = (
        "<div "
        f'class="table"><table><thead>{head}</thead><tbody>{"".join(body)}</tbody></table></div>'
        if body
        else ""
    )
    notes = "".join(f"<p>{escape(note)}</p>" for note in section.notes)
    kind = ' class="warnings"' if section.title == "Warnings" else ""
    return f"<section{kind}><{heading}>{escape(section.title)}</{heading}>{table}{notes}</section>"


def as_html(sections: Sequence[Section], heading: str = "h2") -> str:
    return "\n".join(_html(each, heading) for each in sections)

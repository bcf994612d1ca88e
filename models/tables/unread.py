"""The keys and columns of a table that were surely meant to count, and do not."""

import re
from collections.abc import Collection, Iterator, Sequence

from sorbeq.models.tables import cells
from sorbeq.models.tables.headings import words
from sorbeq.models.tables.layout import TableColumn
from sorbeq.models.tables.selection import Selection

_APART = "Give each value an experiment of its own, and choose its rows with where."
# Conditions that the experiment takes as constant: the words for each, and the remedy.
_CONDITIONS = {
    "feed": (
        r"(?!.*\bc ?c?0\b).*\b(influent|feed|inlet|zulauf|cin)\b",
        "Give the table as the feed too.",
    ),
    "flow": (
        r"(flow|flowrate|velocity|ebct)\b",
        "Give its changes as steps, or the table as the flow too.",
    ),
    "dose": (r"((carbon|adsorbent|sorbent|pac|gac) )?(mass|m|dose|dosage)$|carbon$", _APART),
    "initial": (r"(initial|c0|cinitial)\b", _APART),
    "temperature": (r"temp(erature?)?\b", _APART),
    "time": (r"(contact )?(time|t)$", _APART),
}
_STEADY = 0.2  # of the highest value, is a range that passes for scatter
_STEADY_KELVINS = 8.0


def _numbers(field: TableColumn, rows: Sequence[int]) -> list[float]:
    sample = rows[:: max(len(rows) // 500, 1)]
    texts = (field.cells[row].replace(",", ".") for row in sample)
    return [float(text) for text in texts if cells.PLAIN_NUMBER.fullmatch(text)]


def _doubt(chosen: Selection, field: TableColumn, numbers: Sequence[float]) -> str | None:
    name, settled = " ".join(words(field.heading.name)), chosen.reading.settled
    if re.search(r"\b(blank|baseline)\b", name) and any(numbers) and chosen.blank is None:
        return f'is not subtracted. To do so, set blank = "{field.heading.text}".'
    if field.heading.measure and not field.heading.kind and re.search(r"\b(sd|std(dev)?)\b", name):
        return "is not read: only a standard deviation in a unit of concentration can be used."
    if field.heading.kind == "volume" and re.search("sample|drawn|aliquot", name):
        return (
            None if "samples" in settled else "is not read. Give it as the batch's sample_volume."
        )
    for condition, (pattern, remedy) in _CONDITIONS.items():
        if condition in settled or not re.match(pattern, name):
            continue
        steady = _STEADY_KELVINS if condition == "temperature" else _STEADY * max(numbers)
        if max(numbers) - min(numbers) > steady:
            return f"varies, but is not read: it counts as constant. {remedy}"
    return None


def unread_columns(chosen: Selection, read: Collection[int], rows: Sequence[int]) -> Iterator[str]:
    for field in chosen.layout.fields if chosen.purpose == "data" else ():
        if field.index in read or not chosen.is_own(field):
            continue
        if (numbers := _numbers(field, rows)) and (doubt := _doubt(chosen, field, numbers)):
            yield f"{field.title} {doubt}"


def unread_keys(chosen: Selection, optional: Collection[str]) -> Iterator[str]:
    table, reasons = chosen.table, dict[str, str]()
    if not chosen.timed:
        reasons |= dict.fromkeys(
            ("time", "time_unit", "time_zero"), "bottles have one contact_time"
        )
    if chosen.purpose == "data":
        reasons["pieces"] = "only a feed is averaged"
    if chosen.measured[0].heading.kind == "concentration":
        reasons["relative_to"] = "the measurements are concentrations already"
    for key, reason in reasons.items():
        if key in table.model_fields_set and getattr(table, key) is not None:
            yield f"{key} has no effect: {reason}. Remove it."
    for key in table.columns:
        if key not in (*optional, "solute"):
            yield f"columns.{key} has no effect: this table has no use for it. Remove it."

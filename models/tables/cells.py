"""What one cell holds: nothing, a number, a date, or words."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal

from sorbeq.models.core import NUMBER, InputError
from sorbeq.models.tables.headings import measure_of

Mark = Literal[".", ","]
Order = Literal["day_first", "month_first"]

_DAYS_TO_1970 = 25569
_LONGEST = 60  # characters, of anything but words
PLAIN_NUMBER = re.compile(NUMBER)
_NUMBER = re.compile(
    r"(?P<below><=?|\u2264)?\s*"
    r"(?P<digits>[+-]?(?:[0-9]{1,3}(?:[ '][0-9]{3})+(?:[.,][0-9]*)?|[0-9][0-9.,]*|[.,][0-9]+))"
    r"(?:[eE](?P<power>[+-]?[0-9]{1,4}))?\s*(?P<unit>(?:[^\W\d]|%).*)?"
)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
NOT_DETECTED = re.compile(
    r"n\.?\s?[dn]\.?|not detected|non-?detect|b[dqr]l|blo?[dq]|(?:<\s*|below "
    r")(?:l?l\.?o\.?[dqr]\.?|m?[drq]\.?l\.?|l[dq]|[bn]w?g|(?:[a-z]+ )?limit(?: of [a-z]+)?)",
    re.IGNORECASE,
)
MISSING = re.compile(
    r"|[-\u2013\u2014.?]+|n\.?/?a\.?|nan|nat|null|none|<na>|#n/a|#nv", re.IGNORECASE
)
SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|means?|average|avg|median|sd|st(?:d|andard)?\.? ?dev(?:iation)?"
    r"|std|rsd|sem|minimum|max(?:imum)?|mittelwert|summe|moyenne|promedio|blank|control)"
    r"(?: values?| ?\(.*\)| ?(?:\u00b1|\+/-) ?sd)?[ .:=]*",
    re.IGNORECASE,
)
CLOCK = re.compile(
    r"([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?\s*([ap]m)?", re.IGNORECASE
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PART = rf"[0-9]{{1,4}}|(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = re.compile(
    rf"(?P<first>{_PART})(?P<mark>[-/. ])\s*(?P<second>{_PART})(?:(?P=mark)|, "
    rf")\s*(?P<third>[0-9]{{1,4}})"
    r"(?:[T, ]+(?P<clock>[0-9]{1,2}:.*))?",
    re.IGNORECASE,
)
_TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '", "\u200b\ufeff") | {
    wide: wide - 0xFEE0
    for wide in range(0xFF01, 0xFF5F)  # the full-width forms of ASCII
}


def tidy(cell: object) -> str:
    """Any cell as text."""
    text = "" if cell is None else str(cell)
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def number_parts(cell: str) -> re.Match[str] | None:
    """Of a number in any notation, perhaps with "<" before it and a unit after it."""
    found = _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST else None
    return None if found is None or not _possible_marks(found["digits"]) else found


def _possible_marks(digits: str) -> list[Mark]:
    pairs: tuple[tuple[Mark, str], ...] = ((".", ","), (",", "."))
    return [
        mark
        for mark, other in pairs
        if (other not in digits and digits.count(mark) <= 1) or _GROUPED[mark].fullmatch(digits)
    ]


def decimal_marks(cells: Iterable[str]) -> tuple[set[Mark], bool]:
    """The marks that some cell shows to be decimal; and whether any cell has both."""
    proven, grouped = set[Mark](), False
    for found in filter(None, map(number_parts, cells)):
        if len(marks := _possible_marks(found["digits"])) == 1:
            proven.add(marks[0])
            grouped |= ("," if marks[0] == "." else ".") in found["digits"]
    return proven, grouped


def may_be_thousands(found: re.Match[str]) -> bool:
    return bool(_EITHER_WAY.fullmatch(found["digits"]))


def number(found: re.Match[str], mark: Mark) -> float:
    if mark not in _possible_marks(digits := found["digits"]):
        raise InputError(f"it does not have the table's decimal mark {mark!r}. Write it so.")
    kept = "".join(digit for digit in digits if digit.isdigit() or digit in "+-" + mark)
    value = float(f"{kept.replace(',', '.')}e{found['power'] or 0}")
    if not abs(value) < 1e100:
        raise InputError("the number is too large. Correct it.")
    return value


def clock_seconds(cell: str) -> float | None:
    """Of hours, minutes and perhaps seconds."""
    found = CLOCK.fullmatch(cell)
    if found is None:
        return None
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + float((found[3] or "0").replace(",", "."))


def date_parts(cell: str) -> re.Match[str] | None:
    found = _DATE.fullmatch(cell) if len(cell) <= _LONGEST else None
    if found is None or (found["mark"] == " " and (found["first"] + found["second"]).isdigit()):
        return None
    return found if len(found["first"]) == 4 or len(found["third"]) in (2, 4) else None


def needs_order(found: re.Match[str]) -> bool:
    """Whether only a convention tells the day from the month. With dots, the day is first."""
    return (
        len(found["first"]) < 3
        and (found["first"] + found["second"]).isdigit()
        and found["mark"] != "."
    )


def shown_order(found: re.Match[str]) -> Order | None:
    first, second = int(found["first"]), int(found["second"])
    return "day_first" if first > 12 else "month_first" if second > 12 else None


def date_seconds(found: re.Match[str], order: Order | None) -> float:
    """Since 1970. A time without a zone is taken as it stands, with no summer time."""
    first, second, third = (part.lower() for part in found.group("first", "second", "third"))
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif not first.isdigit() or (needs_order(found) and order == "month_first"):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    try:
        date = datetime(
            int(year) if len(year) > 2 else (int(year) + 31) % 100 + 1969,
            int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1,
            int(day),
            tzinfo=UTC,
        )
        if (seconds := clock_seconds(found["clock"] or "0:00")) is not None:
            return date.timestamp() + seconds
        zoned = datetime.fromisoformat(f"{date.date()}T{found['clock']}")
        return zoned.replace(tzinfo=zoned.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        raise InputError("there is no such date. Write it as in 2024-03-31 14:30.") from None


def serial_seconds(cell: str) -> float | None:
    """Of a date that a spreadsheet has left as its count of days, from 1954 to 2119."""
    days = float(cell) if PLAIN_NUMBER.fullmatch(cell) else 0.0
    return float(round((days - _DAYS_TO_1970) * 86400)) if 20_000 < days < 80_000 else None


def is_value(cell: str) -> bool:
    """Whether it can only be a measurement, and not a header."""
    if PLAIN_NUMBER.fullmatch(cell):
        return True
    found = number_parts(cell)
    if found is not None and (not found["unit"] or measure_of(found["unit"])):
        return True
    return bool(NOT_DETECTED.fullmatch(cell) or CLOCK.fullmatch(cell) or date_parts(cell))

"""What a header says of its column. Its unit tells most, so it may be in any language."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from sorbeq.models.core import InputError, units

_DIMENSIONS = {
    "time": "s",
    "concentration": units.CONCENTRATION,
    "mass": "kg",
    "volume": "m3",
    "loading": units.LOADING,
    "flow": "m3/s",
}
SI = _DIMENSIONS | dict.fromkeys(("initial", "dose", "std_dev"), units.CONCENTRATION)

_SPELLINGS = {
    "h": "hr hrs hour hours std std. stunden heures horas ore uur",
    "d": "day days tage tag jours dias d\u00edas giorni dagen",
    "min": "mins min. minute minutes minuten minutos minuti",
    "s": "sec secs second seconds sekunden secondes segundos",
    "week": "wk wks weeks wochen",
}
_SAME = {word: unit for unit, spelled in _SPELLINGS.items() for word in spelled.split()}
_WORDS = {
    *_SPELLINGS,
    "year",
    "years",
    "yr",
    "month",
    "months",
    "ppm",
    "ppb",
    "ppt",
    "mg",
    "g",
    "kg",
    "lb",
}
_WORDS |= {
    "l",
    "ml",
    "liter",
    "liters",
    "litre",
    "litres",
    "gal",
    "gallon",
    "gallons",
    "kgal",
    "mgal",
    "gram",
    "grams",
}
_WORDS |= {"gpm", "gph", "gpd", "mgd", "mld"}
_MOLAR = {"M": "mol/L", "mM": "mmol/L", "uM": "umol/L", "nM": "nmol/L"}
_BED_VOLUMES = {
    "bv": 1.0,
    "bvs": 1.0,
    "bed volumes": 1.0,
    "bed volume": 1.0,
    "kbv": 1e3,
    "1000 bv": 1e3,
}
_RATIO = r"c ?_?(?:t|\(t\)|e|eff|out)? ?/ ?c ?_?(?:0|o|i|in|inf|f|feed)\b"
_NAMED_RATIO = re.compile(rf"(?<![a-z]){_RATIO}|(?:relative|normali[sz]ed) conc")
_NAMED_BED_VOLUMES = re.compile(r"(?<![a-z0-9])(?:k?bvs?|bed[ _]volumes?)(?![a-z])")
_SPECIES = re.compile(r"(?<=g)[ -](?:c|n|p|toc|doc|cod)(?= ?/| l-1)| as \w+$")
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_BREAKS = re.compile(r"\s*(?:[/,_:]|\sin\s|\s)\s*")
_BARE = ("", "-", "1", "[-]", "(-)")

# Columns in a unit of concentration that are not the measurement, by a word in their name.
_ROLES = {
    "initial": "initial c0 co ci cinitial",
    "dose": "dose dosage dosis",
    "std_dev": "sd stddev std stdev sigma deviation",
    "limit": "lod loq mdl mrl rl dl limit mcl error err uncertainty se sem",
}
_ROLE_OF = {word: role for role, each in _ROLES.items() for word in each.split()}
SIDES = {
    "feed": {"influent", "feed", "inlet", "inflow", "inf", "cin", "cinf", "zulauf"},
    "data": {"effluent", "outlet", "outflow", "eff", "cout", "ceff", "ablauf"},
}


@dataclass(frozen=True)
class Measure:
    """What a unit measures: a key of `SI`, "bed_volumes", "ratio", "removal" or "clock"."""

    kind: str
    unit: str
    size: float = 1.0  # of a pure number's unit

    def agrees_with(self, other: "Measure") -> bool:
        if self.kind != other.kind or self.kind not in SI:
            return (self.kind, self.size) == (other.kind, other.size)
        # Any molar mass will do that no ratio of units could be.
        one, two = (units.factor(each.unit, SI[self.kind], math.pi) for each in (self, other))
        return math.isclose(one, two)


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[: 3 * units.LONGEST_TEXT])
    return " ".join(
        text.replace("\u03bc", "u").replace("\u039c", "U").replace("\u2212", "-").split()
    )


@lru_cache(maxsize=4096)
def measure_of(text: str) -> Measure | None:
    """Capitals count only in M and mM, and in ML and MG, which may be mega or milli."""
    unit = _normal(text)
    if re.match(r"M[Ll](it\w+)?( ?/|_| )", unit):
        return None
    unit = _MOLAR.get(unit) or _SPECIES.sub(
        "", unit.lower().replace("_", "/").replace(" per ", "/")
    )
    if unit in _BED_VOLUMES:
        return Measure("bed_volumes", text, _BED_VOLUMES[unit])
    if unit == "%" or re.fullmatch(_RATIO, unit):
        return Measure("ratio", unit, 0.01 if unit == "%" else 1.0)
    if re.fullmatch(r"h+:mm(:ss)?", unit):
        return Measure("clock", unit)
    unit = _SAME.get(unit, unit)
    if unit.isalpha() and unit not in _WORDS:  # or pH would be a picohour, and Cl a volume
        return None
    try:
        for kind, si in _DIMENSIONS.items():
            molar = si in (units.CONCENTRATION, units.LOADING) and units.is_molar(unit, si)
            if (molar or units.dimension(unit) == units.dimension(si)) and (
                kind != "loading" or re.search("g|mol", unit)
            ):
                return Measure(kind, re.sub(r"(?<![a-z])([mu]?)l(?![a-z])", r"\1L", unit))
    except InputError:
        pass
    return None


def words(text: str) -> list[str]:
    """In small letters, with "C_0" and "c in" as one word each."""
    joined = re.sub(
        r"\b(c|std)[ _.,](?=(?:0|o|i|in|inf|out|eff|initial|dev)\b)",
        r"\1",
        _normal(text).casefold(),
    )
    return re.findall(r"[^\W_]+", joined)


@dataclass(frozen=True)
class Heading:
    text: str
    name: str
    measure: Measure | None
    is_solute: bool = False

    @property
    def kind(self) -> str:
        """That of its unit, or the role that its name gives a concentration; or nothing."""
        kind = self.measure.kind if self.measure else ""
        roles = (_ROLE_OF[word] for word in words(self.name) if word in _ROLE_OF)
        if kind in ("concentration", "loading", "ratio") and not self.is_solute:
            role = next(roles, kind)
            # A fraction is named for c0, and a scatter or a limit in its unit is of no use here.
            return (
                role
                if kind == "concentration"
                else ""
                if role in ("std_dev", "limit", "dose")
                else kind
            )
        return kind

    def is_on(self, side: str) -> bool:
        return bool(SIDES[side] & set(words(self.name)))


def _split(text: str) -> tuple[str, str]:
    """A name and a unit."""
    brackets = list(_BRACKETS.finditer(text))
    for found in reversed(brackets):
        if measure_of(found[1]):
            return (text[: found.start()] + text[found.end() :]).strip(" /,"), found[1]
    if brackets and brackets[-1].end() == len(text) and brackets[-1][1].strip() not in _BARE:
        return text, ""  # in a unit that is of no use here
    if (
        measure_of(text)
        and len(text) > 1
        and (measure_of(text) or Measure("", "")).kind != "loading"
    ):
        return text, text
    for found in _BREAKS.finditer(text):
        name, unit = text[: found.start()], text[found.end() :]
        # The h of "flow L/h" is part of a longer unit.
        last = _BREAKS.split(name)[-1]
        within = "/" in found[0] and (
            last != name or last.lower() in ("l", "ml", "m", "m3", "cm", "1")
        )
        within |= (
            "_" in found[0]
            and last != name
            and (measure_of(last) or Measure("", "")).kind in ("mass", "volume")
        )
        if (
            measure_of(unit)
            and not within
            and not (found[0].isspace() and len(unit) == 1 and unit.isupper())
        ):
            return name, unit
    return text, ""


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    shown, text = text, _normal(text)
    lower = text.casefold()
    if _NAMED_RATIO.search(lower) or re.search(r"\bremoval\b.*%|%.*\bremoval\b", lower):
        kind = "ratio" if _NAMED_RATIO.search(lower) else "removal"
        return Heading(shown, text, Measure(kind, "", 0.01 if "%" in text else 1.0))
    name, unit = _split(text)
    measure = measure_of(unit) if unit else None
    if (
        measure is None
        and (found := _NAMED_BED_VOLUMES.search(lower))
        and not re.search(r"\d|/", lower)
    ):
        measure = measure_of(found[0].replace("_", " "))
        measure = measure_of("kbv") if "thousand" in lower else measure
    if measure is not None and measure.unit == "%":
        measure = None  # of anything
    if (
        measure is not None
        and measure.kind == "volume"
        and unit.startswith("M")
        and measure.unit != "mgal"
        and not text.isupper()
    ):
        measure = None
    return Heading(shown, name, measure)


def mentions(text: str, name: str) -> bool:
    """Whether the name's words stand in the text, together."""
    return bool(words(name)) and f" {' '.join(words(name))} " in f" {' '.join(words(text))} "

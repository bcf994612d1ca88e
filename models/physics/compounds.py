"""Compounds by the names that laboratories and laws give them."""

import re
from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True)
class Compound:
    name: str
    synonyms: tuple[str, ...] = ()


# By the number of carbon atoms, from 4 to 13: the stem of the name, and its abbreviations.
_CHAINS = (
    ("but", "B", "Bu"),
    ("pent", "Pe"),
    ("hex", "Hx"),
    ("hept", "Hp"),
    ("oct", "O"),
    ("non", "N"),
    ("dec", "D", "De"),
    ("undec", "UnD", "Un", "Ud"),
    ("dodec", "DoD", "Do"),
    ("tridec", "TrD", "Tr", "Tri"),
)


def _series(letter: str, *endings: str) -> tuple[Compound, ...]:
    return tuple(
        Compound(
            f"PF{usual}{letter}",
            (
                *(f"PF{other}{letter}" for other in others),
                *(f"perfluoro{stem}{ending}" for ending in endings),
            ),
        )
        for stem, usual, *others in _CHAINS
    )


CARBOXYLIC_ACIDS = _series("A", "anoic acid", "anoate")
SULFONIC_ACIDS = _series("S", "anesulfonic acid", "anesulfonate")
PFAS = (
    *CARBOXYLIC_ACIDS,
    *SULFONIC_ACIDS,
    Compound("HFPO-DA", ("GenX", "GenX chemicals", "hexafluoropropylene oxide dimer acid")),
    Compound("TFA", ("trifluoroacetic acid", "trifluoroacetate")),
    Compound("PFPrA", ("perfluoropropanoic acid",)),
    Compound("PFPrS", ("perfluoropropanesulfonic acid",)),
    Compound("PFTeDA", ("PFTeA", "PFTA", "perfluorotetradecanoic acid")),
    Compound("FOSA", ("PFOSA", "perfluorooctanesulfonamide")),
    Compound("ADONA", ("DONA",)),
    Compound("9Cl-PF3ONS", ("F-53B",)),
    *(Compound(f"{n}:2 FTS", (f"{n}:2 FTSA", f"{n}:2 fluorotelomer sulfonate")) for n in (4, 6, 8)),
    Compound("NMeFOSAA", ("MeFOSAA",)),
    Compound("NEtFOSAA", ("EtFOSAA",)),
    *map(Compound, ("11Cl-PF3OUdS", "NFDHA", "PFEESA", "PFMBA", "PFMPA")),
)
COMPOUNDS = PFAS

# A limit is on all of a compound's isomers together.
_ISOMER = re.compile(
    r"^(?:n|l|br|linear|branched|total)[-_ ]+|[-_ ,(]+(?:linear|branched|total)\)?$"
)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", _ISOMER.sub("", name.strip().lower().replace("-n-", ""))).replace(
        "sulph", "sulf"
    )


@cache
def _by_name() -> dict[str, Compound]:
    return {
        _plain(name): compound
        for compound in COMPOUNDS
        for name in (compound.name, *compound.synonyms)
    }


def compound_named(name: str) -> Compound | None:
    """In any capitals and punctuation, and also as in "perfluorooctanoic acid (PFOA)"."""
    if whole := _by_name().get(_plain(name)):
        return whole
    parts = {_by_name().get(_plain(part)) for part in re.split(r"[()]", name) if _plain(part)}
    return parts.pop() if len(parts) == 1 else None

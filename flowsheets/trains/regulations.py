"""Legal limits on drinking water, as they stood at their dates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sorbeq.models.physics import CARBOXYLIC_ACIDS, PFAS, SULFONIC_ACIDS, Compound

_NG_PER_L = 1e-9  # kg/m3


@dataclass(frozen=True)
class Standard:
    """The most that a weighted sum of some compounds may be."""

    name: str
    value: float
    weights: Mapping[str, float]  # by compound
    unit: str = "kg/m3"
    fewest: int = 1  # it applies only where so many of the compounds occur


@dataclass(frozen=True)
class Regulation:
    source: str
    standards: tuple[Standard, ...]


def _alone(compound: str, ng_per_litre: float) -> Standard:
    return Standard(compound, ng_per_litre * _NG_PER_L, {compound: 1.0})


def _sum(name: str, compounds: Iterable[Compound], ng_per_litre: float) -> Standard:
    return Standard(name, ng_per_litre * _NG_PER_L, {compound.name: 1.0 for compound in compounds})


_HEALTH_BASED = {"PFHxS": 10, "PFNA": 10, "HFPO-DA": 10, "PFBS": 2000}  # ng/L
_HAZARD_INDEX = Standard(
    "hazard index",
    1.0,
    {compound: 1 / (level * _NG_PER_L) for compound, level in _HEALTH_BASED.items()},
    unit="",
    fewest=2,
)

REGULATIONS = {
    "us_pfas_2024": Regulation(
        "89 FR 32532, 26 April 2024",
        (
            _alone("PFOA", 4.0),
            _alone("PFOS", 4.0),
            _alone("PFHxS", 10),
            _alone("PFNA", 10),
            _alone("HFPO-DA", 10),
            _HAZARD_INDEX,
        ),
    ),
    "eu_pfas_2020": Regulation(
        "Directive (EU) 2020/2184, 16 December 2020",
        (
            _sum("sum of PFAS", (*CARBOXYLIC_ACIDS, *SULFONIC_ACIDS), 100),
            _sum("PFAS total", PFAS, 500),
        ),
    ),
}

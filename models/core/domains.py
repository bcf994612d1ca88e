"""The values that a quantity may take."""

from collections.abc import Callable
from typing import Literal

from sorbeq.models.core.errors import InputError

Domain = Literal["positive", "non-negative", "fraction", "real"]

DOMAINS: dict[str, tuple[Callable[[float], bool], str]] = {
    "positive": (lambda value: value > 0, "above zero"),
    "non-negative": (lambda value: value >= 0, "zero or more"),
    "fraction": (lambda value: 0 < value <= 1, "above 0 and at most 1"),
    "real": (lambda value: True, "a number"),
}


def admits(value: float, domain: Domain) -> bool:
    return DOMAINS[domain][0](value)


def require(value: float, domain: Domain) -> float:
    """`value`, if it lies in `domain`."""
    if not admits(value, domain):
        raise InputError(f"the value is out of range. It must be {DOMAINS[domain][1]}.")
    return value

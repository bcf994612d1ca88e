"""A parameter's range stretched over the whole real line: by the logarithm, or the logit."""

import numpy as np
from scipy.special import expit, logit

from sorbeq.models.core import Domain


def stretched(value: float, domain: Domain) -> float:
    if domain == "real":
        return value
    with np.errstate(divide="ignore"):
        return float(
            logit(np.clip(value, 0, 1)) if domain == "fraction" else np.log(max(value, 0.0))
        )


def unstretched(coordinate: float, domain: Domain) -> float:
    if domain == "real":
        return coordinate
    with np.errstate(over="ignore"):
        return float(expit(coordinate) if domain == "fraction" else np.exp(coordinate))


def unit_step(value: float, domain: Domain) -> float:
    """The change in the parameter for a unit change of its stretched form."""
    return {"real": 1.0, "fraction": value * (1 - value)}.get(domain, value)


def interval(value: float, domain: Domain, reach: float) -> tuple[float, float]:
    """`value` plus and minus `reach`, laid out symmetrically in the stretched form."""
    centre, half = stretched(value, domain), reach / unit_step(value, domain)
    return unstretched(centre - half, domain), unstretched(centre + half, domain)

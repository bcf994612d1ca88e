"""The combinations that the data determine, of parameters that they do not determine singly."""

from collections.abc import Sequence

import numpy as np

from sorbeq.estimation.problem import Estimate, unit_step
from sorbeq.estimation.uncertainty.covariance import HARDLY, IN_COMBINATION, UNSETTLED
from sorbeq.models.core import Array

_WELL_KNOWN = 0.3  # a relative standard error
_PART = 1e-3  # of the largest weight in a combination


def _written(items: Sequence[Estimate], weights: Array) -> tuple[str, float]:
    """A weighted sum of stretched parameters as a formula, and its size for a relative error."""
    if len({item.unit for item in items}) == 1 and items[0].unit and (weights > 0).all():
        factors = weights / [item.value for item in items]
        factors /= factors[0]
        terms = [
            items[0].label,
            *(f"{f:.3g} {item.label}" for f, item in zip(factors[1:], items[1:], strict=True)),
        ]
        return (
            f"{' + '.join(terms)} = {factors @ [item.value for item in items]:.4g} {items[0].unit}",
            float(weights.sum()),
        )
    powers = weights * [item.value / unit_step(item.value, item.domain) for item in items]
    terms = [
        item.label if f"{p:.2g}" == "1" else f"{item.label}^{p:.2g}"
        for p, item in zip(powers / powers[0], items, strict=True)
    ]
    return " * ".join(terms), float(abs(powers[0]))


def combinations(items: Sequence[Estimate], information: Array) -> list[str]:
    """Sentences. `information` is in the parameters' values, for a unit dispersion."""
    steps = np.array([unit_step(item.value, item.domain) for item in items])
    scaled = information * np.outer(steps, steps)
    weak = np.array([item.doubt in (IN_COMBINATION, HARDLY, UNSETTLED) for item in items])
    rest = np.array([not item.doubt for item in items])
    if weak.sum() < 2 or not np.isfinite(scaled).all():
        return []
    across = scaled[np.ix_(weak, rest)]
    marginal = (
        scaled[np.ix_(weak, weak)] - across @ np.linalg.pinv(scaled[np.ix_(rest, rest)]) @ across.T
    )
    sentences = []
    strengths, directions = np.linalg.eigh(marginal)
    for strength, direction in zip(strengths[::-1], directions.T[::-1], strict=True):
        involved = np.abs(direction) > _PART * np.abs(direction).max()
        if involved.sum() > 1 and strength > 0:
            chosen = [items[index] for index in np.flatnonzero(weak)[involved]]
            formula, size = _written(chosen, direction[involved] * np.sign(direction[involved][0]))
            if (error := 1 / (np.sqrt(strength) * size)) < _WELL_KNOWN:
                sentences.append(
                    f"near the estimate, the data do determine {formula}, to a standard error "
                    f"of {error:.1%}."
                )
    return sentences

"""From predictions to residuals whose half sum of squares is minus the log-likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from sorbeq.models.core import Array, Mask

ROBUST_KNEE = 1.345  # standard deviations: Huber's


def hazard(z: Array) -> Array:
    """The normal density at z over the probability beyond it."""
    return np.asarray(np.exp(-(z**2) / 2 - log_ndtr(-z)) / np.sqrt(2 * np.pi))


@dataclass(frozen=True, eq=False)
class Loss:
    """Normal errors of standard deviation `scale`, or a smooth Huber loss if `robust`."""

    target: Array
    scale: Array
    censored: Mask  # known only to lie below the target
    robust: bool = False

    def standardised(self, predictions: Array) -> Array:
        return (predictions - self.target) / self.scale

    def __call__(self, predictions: Array) -> tuple[Array, Array, Array]:
        """The residuals, their slopes, and the second derivatives of their half squares."""
        z = self.standardised(predictions)
        residuals, slopes, stiffness = z.copy(), np.ones_like(z), np.ones_like(z)
        if self.robust:
            size = np.hypot(1.0, z / ROBUST_KNEE)
            shrink = np.sqrt(2 / (size + 1))
            residuals, slopes, stiffness = z * shrink, 1 / (size * shrink), size**-3
        if self.censored.any():
            over = np.maximum(z[self.censored], -30.0)  # lower still, all three underflow to zero
            pull, residuals[self.censored] = hazard(over), np.sqrt(-2 * log_ndtr(-over))
            slopes[self.censored] = pull / residuals[self.censored]
            stiffness[self.censored] = pull * (pull - over)
        return residuals, slopes / self.scale, stiffness / self.scale**2


NO_DATA = Loss(np.zeros(0), np.zeros(0), np.zeros(0, bool))

"""From predictions to residuals whose half sum of squares is minus the log-likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr

from sorbeq.models.core import Array, Mask

ROBUST_KNEE = 1.345  # standard deviations: Huber's


def hazard(z: Array) -> Array:
    """The normal density at z over the probability beyond it."""
    return np.asarray(np.exp(-(z**2) / 2 - log_ndtr(-z)) / np.sqrt(2 * np.pi))


@dataclass(frozen=True, eq=False)
class Loss:
    """Normal errors of standard deviation `scale`, or a smooth Huber loss if `robust`.

    Correlated errors are first whitened, and each is then judged alone.
    """

    target: Array
    scale: Array
    censored: Mask  # known only to lie below the target
    robust: bool = False
    # Each error's correlation with the one before it, whose scale it must share: AR(1).
    correlations: Array | None = None

    @cached_property
    def _whitening(self) -> sparse.csr_array | None:
        if self.correlations is None or not self.correlations.any():
            return None
        gain = 1 / np.sqrt(1 - self.correlations**2)
        diagonals: list[Any] = [gain, -(gain * self.correlations)[1:]]
        return sparse.csr_array(sparse.diags_array(diagonals, offsets=[0, -1]))

    def whitened(self, rows: Any) -> Any:
        """Each row less what the one before foretells of it, at the same variance."""
        return rows if self._whitening is None else self._whitening @ rows

    def in_predictions(self, gradient: Array) -> Array:
        """A gradient in the whitened predictions, as one in the predictions."""
        return gradient if self._whitening is None else np.asarray(gradient @ self._whitening)

    def standardised(self, predictions: Array) -> Array:
        return np.asarray(self.whitened(predictions - self.target) / self.scale)

    def __call__(self, predictions: Array) -> tuple[Array, Array, Array]:
        """The residuals, their slopes, and the second derivatives of their half squares.

        The derivatives are in the whitened predictions.
        """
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

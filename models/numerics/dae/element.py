"""The equations of one element in time, and Newton's method on them."""

from abc import ABC, abstractmethod

import numpy as np

from sorbeq.models.core import Array
from sorbeq.models.numerics.dae.linear import ElementMatrix
from sorbeq.models.numerics.dae.system import System
from sorbeq.models.numerics.grids import (
    NODES,
    POINTS,
    SLOPES,
    STAGES,
    differentiation,
    interpolation,
)

LARGEST_CHANGE = 0.25  # of a state in one Newton iteration; states are of order one
REFACTOR_ABOVE = 0.02

# Between its nodes the polynomial misses the equations; it is probed where it misses most.
PROBE = 0.4
# By whether the element's first states may have jumped.
PROBE_BLENDS = {
    False: interpolation(POINTS, PROBE)[0],
    True: np.append(0.0, interpolation(NODES, PROBE)),
}
PROBE_SLOPE = (PROBE_BLENDS[False] @ differentiation(POINTS))[1:]


class Element(ABC):
    """It is placed on one element of a system after another. States are (stages, nodes, size)."""

    @abstractmethod
    def place(self, step: float, times: Array) -> None:
        """`times` are those of the stages, and then of the probe if it is to be used."""

    @abstractmethod
    def converged(self, held: Array, guess: Array, tolerance: float, tries: int) -> Array | None:
        """The states, from the storage `held` at the start; None if they are not found."""

    @abstractmethod
    def stored(self, states: Array) -> Array:
        """The storage at the end."""

    @abstractmethod
    def probed(self, held: Array, start: Array, states: Array, fresh: bool) -> tuple[Array, Array]:
        """For states just converged: the storage at the end, and an estimate of their error.

        But for the carried states, that is the error of the storage: on a flat isotherm, a state
        may move far and hold no more.
        """

    @abstractmethod
    def linearise(self, states: Array) -> None:
        """Factorise the equations' Jacobian in the states."""

    @abstractmethod
    def solve(self, right: Array, transposed: bool = False) -> Array:
        """With that Jacobian, for `right`: (stages, nodes, size, columns)."""


def _combine(matrix: Array, stack: Array) -> Array:
    return (matrix @ stack.reshape(len(stack), -1)).reshape(*matrix.shape[:-1], *stack.shape[1:])


class ArrayElement(Element):
    """In NumPy."""

    def __init__(self, system: System) -> None:
        self._system = system

    def place(self, step: float, times: Array) -> None:
        self._step, self._with_probe = step, self._system.drive(times)
        self._drive = self._with_probe[:STAGES]

    def converged(self, held: Array, guess: Array, tolerance: float, tries: int) -> Array | None:
        states, stale, previous = guess, True, 0.0
        for _ in range(tries):
            storage, rate = self._system.values(states, self._drive)
            if stale:
                self.linearise(states)
            change = self.solve(self._step * rate - _combine(SLOPES[:, 1:], storage - held))
            size = float(np.abs(change).max())
            if not np.isfinite(size):
                return None
            states = states + np.clip(change, -LARGEST_CHANGE, LARGEST_CHANGE)
            contraction = size / previous if previous else 1.0
            if size * min(1.0, 3 * contraction) <= tolerance:
                return states
            stale, previous = size > REFACTOR_ABOVE or bool(previous and contraction > 0.2), size
        return None

    def stored(self, states: Array) -> Array:
        return np.asarray(self._system.values(states, self._drive)[0][-1])

    def probed(self, held: Array, start: Array, states: Array, fresh: bool) -> tuple[Array, Array]:
        blend = PROBE_BLENDS[fresh]
        probe = blend[0] * start + _combine(blend[1:], states)
        storage, rate = self._system.values(np.concatenate([states, probe[None]]), self._with_probe)
        defect = _combine(PROBE_SLOPE, storage[:STAGES] - held) - self._step * rate[STAGES]
        miss = self.solve(np.broadcast_to(defect, states.shape))[:1]
        carried = self._system.chain.node.carried
        moved = self._system.values(states[:1] + miss, self._drive[:1])[0]
        return storage[STAGES - 1], np.hstack(
            [miss[0, :, :carried], (moved[0] - storage[0])[:, carried:]]
        )

    def linearise(self, states: Array) -> None:
        chain = self._system.chain
        slopes = chain.node.slopes(states, self._drive.parameters)
        self._matrix = ElementMatrix(chain, self._step, slopes, self._drive)

    def solve(self, right: Array, transposed: bool = False) -> Array:
        return self._matrix.solve(right, transposed)

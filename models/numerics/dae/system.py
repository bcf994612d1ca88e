"""A DAE in time: identical cells, joined by linear transport and driven by an inflow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from sorbeq.models.core import Array
from sorbeq.models.numerics.dae.node import NodeDAE
from sorbeq.models.numerics.dae.signal import Signal
from sorbeq.models.numerics.native import Pattern


@dataclass(frozen=True, eq=False)
class Chain:
    """The structure of a system, free of parameter values. One cell needs no operators."""

    cell: NodeDAE
    operators: tuple[sparse.csr_array, ...] = ()
    inflow: Array = field(default_factory=lambda: np.zeros(1))  # joins the first operator's image

    @property
    def cells(self) -> int:
        return len(self.inflow)

    @cached_property
    def _dense(self) -> list[Array] | None:
        # Below this size SciPy's sparse product spends longer on checks than on arithmetic.
        return [operator.toarray() for operator in self.operators] if self.cells <= 160 else None

    def images(self, states: Array) -> Array:
        """The operators applied to the carried part of `states` (points, cells, size)."""
        carried = states[..., : self.cell.carried]
        if not self.operators:
            return carried
        if self._dense is not None:
            return np.concatenate([operator @ carried for operator in self._dense], axis=-1)
        return np.concatenate([along_cells(each, carried) for each in self.operators], axis=-1)

    @cached_property
    def links(self) -> tuple[Pattern, Array]:
        """The cells that transport joins, and each operator's entries there."""
        if not self.operators:
            return (np.zeros(0, np.intp), np.zeros(0, np.intp)), np.zeros((0, 0))
        joined = sum((abs(each) for each in self.operators[1:]), abs(self.operators[0]))
        rows, columns = (index.astype(np.intp) for index in joined.nonzero())
        return (rows, columns), np.array([each[rows, columns] for each in self.operators])


def along_cells(matrix: sparse.csr_array, values: Array) -> Array:
    """`matrix` applied to the second axis of `values`."""
    moved = np.moveaxis(values, 1, 0)
    product: Array = matrix @ moved.reshape(len(moved), -1)
    return np.moveaxis(product.reshape(moved.shape), 0, 1)


@dataclass(frozen=True, eq=False)
class Reset:
    """At `time`, the carried states' storage becomes `kept` times itself, plus `added`."""

    time: float
    kept: float
    added: Array


@dataclass(frozen=True, eq=False)
class Drive:
    """What acts on the cells at some times."""

    forcing: Array  # added to the transport images: (times, cells, images)
    parameters: Array  # (times, cells, parameters)
    links: Array  # the rates' slopes along the chain's links: (times, links, carried)

    def __getitem__(self, times: slice) -> "Drive":
        return Drive(self.forcing[times], self.parameters[times], self.links[times])


@dataclass(frozen=True, eq=False)
class System:
    """A chain with its parameter values, its first state, and what happens to it in time."""

    chain: Chain
    parameters: Array
    initial: Array  # (cells, size); its algebraic states are only a guess
    inflows: tuple[Signal, ...] = ()  # one for each carried state
    # Parameters, by their place, that are not one number throughout.
    in_time: Mapping[int, Signal] = field(default_factory=dict)
    by_cell: Mapping[int, Array] = field(default_factory=dict)
    resets: tuple[Reset, ...] = ()

    @property
    def restarts(self) -> Array:
        """When some state may jump."""
        jumps = [signal.jumps() for signal in (*self.inflows, *self.in_time.values())]
        return np.unique(np.concatenate([[0.0], [each.time for each in self.resets], *jumps]))

    @property
    def corners(self) -> Array:
        """When the solution may not be smooth."""
        bends = [signal.corners() for signal in (*self.inflows, *self.in_time.values())]
        return np.unique(np.concatenate([self.restarts, *bends]))

    def parameters_at(self, times: Array) -> Array:
        """(times, cells, parameters); with one cell for all, if they are alike."""
        parameters = np.empty(
            (len(times), self.chain.cells if self.by_cell else 1, len(self.parameters))
        )
        parameters[:] = self.parameters
        for place, values in self.by_cell.items():
            parameters[..., place] = values
        for place, signal in self.in_time.items():
            parameters[..., place] = signal(times)[:, None]
        return parameters

    def drive(self, times: Array) -> Drive:
        chain, parameters = self.chain, self.parameters_at(times)
        forcing = np.zeros((len(times), chain.cells, chain.cell.w.numel()))
        for index, signal in enumerate(self.inflows):
            forcing[..., index] = signal(times)[:, None] * chain.inflow
        if not chain.operators:
            return Drive(forcing, parameters, np.zeros((len(times), 0, 0)))
        (factors,) = chain.cell.transport_factors(parameters[:, 0])
        links = chain.links[1].T @ factors.reshape(len(times), -1, chain.cell.carried)
        return Drive(forcing, parameters, links)

    def values(self, states: Array, drive: Drive) -> list[Array]:
        """The storages and rates at `states` (times, cells, size)."""
        images = self.chain.images(states) + drive.forcing
        return self.chain.cell.values(states, images, drive.parameters)

    def inheritance(self, times: Array) -> tuple[Array, Array]:
        """The factor and the addend on the storage of elements that begin at `times`."""
        kept, carried = np.ones((len(times), 1, self.chain.cell.size)), self.chain.cell.carried
        added = np.zeros_like(kept)
        for reset in self.resets:
            kept[times == reset.time, :, :carried] = reset.kept
            added[times == reset.time, :, :carried] = reset.added
        return kept, added

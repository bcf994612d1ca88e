"""An element in the compiled library. The structures here mirror those of native/element.c."""

import ctypes
import math
from functools import lru_cache, partial
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from sorbeq.models.core import Array
from sorbeq.models.numerics.dae.element import (
    LARGEST_CHANGE,
    PROBE_BLENDS,
    PROBE_SLOPE,
    REFACTOR_ABOVE,
    ArrayElement,
    Element,
)
from sorbeq.models.numerics.dae.elimination import Filled, by_least_fill, envelope
from sorbeq.models.numerics.dae.node import NodeDAE
from sorbeq.models.numerics.dae.system import Chain, System
from sorbeq.models.numerics.grids import SLOPES, STAGES
from sorbeq.models.numerics.native import (
    Count,
    Kernel,
    Pointer,
    Real,
    Rows,
    Tape,
    TapeHeader,
    aligned,
    fields,
    library,
    nonzeros,
    pattern_of,
)

_LANES = 4
_BLENDS = {fresh: blend.ctypes.data for fresh, blend in PROBE_BLENDS.items()}
_SLOPE = PROBE_SLOPE.ctypes.data


class _Pattern(ctypes.Structure):
    _fields_ = fields(Count, "size pivots") + fields(Pointer, "start column upper")


class _Header(ctypes.Structure):
    _fields_ = (
        fields(Count, "nodes size carried operators links storage_count rate_count shared_count")
        + fields(TapeHeader, "values slopes")
        + fields(_Pattern, "node joint")
        + fields(Pointer, "order storage_at rate_at shared_from shared_to")
        + fields(Pointer, "link_row link_column link_at link_weights inlet radau inflow")
        + fields(Rows, "constants")
        + fields(Pointer, "work images storage rate storage_slopes rate_slopes change")
        + fields(Pointer, "node_blocks joint_blocks node_right joint_right place")
    )


class _Newton(ctypes.Structure):
    _fields_ = fields(Real, "tolerance largest_change refactor_above") + fields(Count, "iterations")


class _Program:
    """A node's tapes, without what depends on its parameters alone.

    Its linear equations have the node's common terms as further unknowns, which keeps them sparse.
    """

    def __init__(self, node: NodeDAE) -> None:
        storage, rate, common, meanings = node.factored
        terms, names, meant = ca.extract_parametric(
            ca.vertcat(storage, rate, meanings), node.p, {"extract_trivial": True}
        )
        factors = node.transport_slopes
        self.constants = Kernel([node.p], [ca.densify(ca.vertcat(factors, *meant))])
        k, size = ca.vertcat(ca.SX.sym("factors", factors.numel()), *names), node.size
        storage, rate, meanings = ca.vertsplit(terms, [0, size, 2 * size, terms.numel()])
        unknowns = ca.vertcat(node.x, common)
        slopes = [
            ca.jacobian(side, unknowns) for side in (storage, ca.vertcat(rate, meanings - common))
        ]
        self.values, self.slopes = (
            Tape(
                ca.Function(
                    "f", inputs, ca.substitute(outputs, [common], [meanings]), {"cse": True}
                )
            )
            for inputs, outputs in (
                ([node.x, node.w, k], [storage, rate]),
                ([node.x, k], [*map(nonzeros, slopes)]),
            )
        )
        self.unknowns: int = unknowns.numel()
        self.patterns = [pattern_of(slope) for slope in slopes]
        rows, columns = np.hstack(self.patterns)
        has_pivots = len(np.unique(rows[rows == columns])) == self.unknowns
        self.usable = has_pivots and self.values.complete and self.slopes.complete
        self.elimination = lru_cache(partial(by_least_fill, self.unknowns, rows, columns))


_program = lru_cache(maxsize=64)(_Program)


class _Plan:
    """All of a chain's header that no solve changes, and the sizes of its work space."""

    def __init__(self, chain: Chain) -> None:
        node, program = chain.node, _program(chain.node)
        self.program, self._held = program, list[Any]()
        carried = node.carried if chain.operators else 0
        place, filled = program.elimination(carried)
        shared = np.flatnonzero(np.minimum(filled.rows, filled.columns) >= filled.pivots)
        first, own = np.arange(chain.nodes)[:, None] * carried, np.arange(carried)
        within = [
            (first + row[shared] - filled.pivots).ravel() for row in (filled.rows, filled.columns)
        ]
        links, weights = chain.links
        between = [(side[:, None] * carried + own).ravel() for side in links]
        joint = envelope(chain.nodes * carried, *np.hstack([within, between]))
        storage_at, rate_at = (filled.places(place[r], place[c]) for r, c in program.patterns)
        counts = len(chain.operators), len(links[0]), len(storage_at), len(rate_at), len(shared)
        indices = (
            place,
            storage_at,
            rate_at,
            shared,
            joint.places(*within),
            *links,
            joint.places(*between),
        )
        self.header = _Header(
            *(chain.nodes, node.size, node.carried, *counts),
            *(program.values.header, program.slopes.header),
            *(self._pattern(filled), self._pattern(joint)),
            *(self._kept(index, np.int32) for index in indices),
            *(self._kept(array, np.float64) for array in (weights, chain.inflow, SLOPES[:, 1:])),
        )
        points, padded = (STAGES + 1) * chain.nodes, _LANES * math.ceil(chain.nodes / _LANES)
        self.sizes = {
            "inflow": (STAGES + 1) * node.carried,
            "work": max(program.values.work_size, program.slopes.work_size),
            "images": points * node.w.numel(),
            **dict.fromkeys(("storage", "rate", "change"), points * node.size),
            "storage_slopes": STAGES * _LANES * len(storage_at),
            "rate_slopes": STAGES * _LANES * len(rate_at),
            "node_blocks": STAGES**2 * padded * len(filled.rows),
            "joint_blocks": STAGES**2 * len(joint.rows),
            "node_right": STAGES * padded * filled.size,
            "joint_right": STAGES * joint.size,
            "place": max(filled.size, joint.size),
        }

    def _kept(self, values: ArrayLike, kind: type) -> int:
        self._held.append(np.ascontiguousarray(values, dtype=kind))
        return int(self._held[-1].ctypes.data)

    def _pattern(self, filled: Filled) -> _Pattern:
        rows = np.arange(filled.size + 1)
        parts = (
            filled.places(rows, 0),
            filled.columns,
            filled.places(rows, np.minimum(rows, filled.pivots)),
        )
        return _Pattern(filled.size, filled.pivots, *(self._kept(part, np.int32) for part in parts))


_plan = lru_cache(maxsize=32)(_Plan)


class CompiledElement(Element):
    def __init__(self, system: System) -> None:
        self._system, self._plan, self._library = system, _plan(system.chain), library()
        self._header = _Header.from_buffer_copy(self._plan.header)
        self._space = {name: aligned(size) for name, size in self._plan.sizes.items()}
        for name, array in self._space.items():
            setattr(self._header, name, array.ctypes.data)
        self._newton = _Newton(0.0, LARGEST_CHANGE, REFACTOR_ABOVE, 0)
        self._at, self._newton_at = ctypes.addressof(self._header), ctypes.addressof(self._newton)

        # The stages, the probe, the storage held and the first states.
        self._states = np.empty((STAGES + 3, *system.initial.shape))
        self._states_at, self._held_at, self._start_at = (
            self._states[index].ctypes.data for index in (0, -2, -1)
        )
        self._storage, self._change = (
            self._space[name].reshape(-1, *system.initial.shape) for name in ("storage", "change")
        )
        self._inflow = self._space["inflow"].reshape(STAGES + 1, -1)
        self._inflow[:] = [signal.values[0] for signal in system.inflows] or 0.0
        self._varying = [
            (k, signal) for k, signal in enumerate(system.inflows) if np.ptp(signal.values)
        ]
        self._set_constants(np.zeros(1))

    def _set_constants(self, times: Array) -> None:
        parameters = self._system.parameters_at(times)
        (self._constants,) = self._plan.program.constants(parameters)
        _, nodes, width = self._constants.shape
        self._header.constants = Rows(
            self._constants.ctypes.data, nodes * width * (len(times) > 1), width * (nodes > 1)
        )

    def place(self, step: float, times: Array) -> None:
        self._step = step
        for place, signal in self._varying:
            self._inflow[: len(times), place] = signal(times)
        if self._system.in_time or self._system.by_section:
            self._set_constants(times)

    def converged(self, held: Array, guess: Array, tolerance: float, tries: int) -> Array | None:
        self._states[:STAGES], self._states[-2] = guess, held
        self._newton.tolerance, self._newton.iterations = tolerance, tries
        found = self._library.newton(
            self._at, self._newton_at, self._step, self._held_at, self._states_at
        )
        return self._states[:STAGES].copy() if found else None

    def stored(self, states: Array) -> Array:
        self._states[:STAGES] = states
        self._library.store(self._at, self._states_at)
        return np.array(self._storage[STAGES - 1])

    def probed(self, held: Array, start: Array, states: Array, fresh: bool) -> tuple[Array, Array]:
        self._states[-1] = start  # the rest is still there
        self._library.probe(
            self._at,
            self._step,
            self._held_at,
            self._start_at,
            self._states_at,
            _BLENDS[fresh],
            _SLOPE,
        )
        return self._storage[STAGES - 1].copy(), self._change[0].copy()

    def linearise(self, states: Array) -> None:
        self._states[:STAGES] = states
        self._library.linearise(self._at, self._step, self._states_at)

    def solve(self, right: Array, transposed: bool = False) -> Array:
        solution = np.array(right, dtype=float, order="C")
        assert solution.shape[:-1] == self._states[:STAGES].shape
        self._library.solve(self._at, solution.ctypes.data, solution.shape[-1], transposed)
        return solution


def element_of(system: System) -> Element:
    compiled = library() is not None and _program(system.chain.node).usable
    return CompiledElement(system) if compiled else ArrayElement(system)

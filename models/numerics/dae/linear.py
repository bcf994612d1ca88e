"""The linear algebra of one element in time.

Nodes meet only through their carried states. The other states of all nodes form one banded
matrix, and eliminating them leaves a second, small banded matrix in the carried states.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgbtrf, dgbtrs
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sorbeq.models.core import Array, Indices
from sorbeq.models.numerics.dae.node import NodeDAE
from sorbeq.models.numerics.dae.system import Chain, Drive
from sorbeq.models.numerics.grids import SLOPES, STAGES


class _Band:
    """Where the entries of a banded matrix go in LAPACK's storage."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        self.below = int((rows - columns).max(initial=0))
        self.above = int((columns - rows).max(initial=0))
        self.shape = (size, 2 * self.below + self.above + 1)
        self.places = (columns * self.shape[1] + self.below + self.above + rows - columns).ravel()


class _BandedLU:
    def __init__(self, band: _Band, values: Array) -> None:
        packed = np.bincount(band.places, values.ravel(), band.shape[0] * band.shape[1])
        self._widths = band.below, band.above
        self._factors, self._pivots, _ = dgbtrf(
            packed.reshape(band.shape).T, *self._widths, overwrite_ab=True
        )

    def solve(self, right: Array, transposed: bool = False) -> Array:
        """Solve for `right` (nodes, rows of a node, columns). A singular matrix gives NaN."""
        flat = right.reshape(-1, right.shape[-1])
        solution, _ = dgbtrs(self._factors, *self._widths, flat, self._pivots, trans=transposed)
        return np.asarray(solution).reshape(right.shape)


def _narrow_order(node: NodeDAE, first: int) -> Indices:
    """The states, those from `first` on arranged to keep their band narrow."""
    rows, columns = np.hstack([node.storage_pattern, node.rate_pattern]) - first
    inner = (rows >= 0) & (columns >= 0)
    rows, columns, size = rows[inner], columns[inner], node.size - first
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))

    def width(order: Indices) -> int:
        place = np.argsort(order)
        return int(np.abs(place[rows] - place[columns]).max())

    best = min(np.arange(size), reverse_cuthill_mckee(graph).astype(np.intp), key=width)
    return np.concatenate([np.arange(first), first + best])


class _Layout:
    """The places of a chain's Jacobian entries. A node's unknowns run by state, then by stage."""

    def __init__(self, chain: Chain) -> None:
        node = chain.node
        carried = node.carried if chain.operators else 0
        self.order = _narrow_order(node, carried)
        self.place = np.argsort(self.order)
        self.outer, self.inner = STAGES * carried, STAGES * (node.size - carried)

        stage = np.arange(STAGES)
        m_rows, m_columns = (STAGES * self.place[index] for index in node.storage_pattern)
        f_rows, f_columns = (STAGES * self.place[index] for index in node.rate_pattern)
        m_rows, m_columns = np.broadcast_arrays(
            stage[:, None, None] + m_rows, stage[None, :, None] + m_columns
        )
        rows = np.append(m_rows, stage[:, None] + f_rows)
        columns = np.append(m_columns, stage[:, None] + f_columns)

        nodes = np.arange(chain.nodes)[:, None]
        self.is_inner = (rows >= self.outer) & (columns >= self.outer)
        shift = nodes * self.inner - self.outer
        self.inner_band = _Band(
            rows[self.is_inner] + shift, columns[self.is_inner] + shift, chain.nodes * self.inner
        )
        if not carried:
            return

        # The carried rows in full, then the carried columns of the other rows.
        width = self.outer + self.inner
        self.border_size = self.outer * (width + self.inner)
        in_border = np.where(
            rows < self.outer,
            rows * width + columns,
            self.outer * width + (rows - self.outer) * self.outer + columns,
        )
        self.border_places = (in_border[~self.is_inner] + nodes * self.border_size).ravel()

        block_rows, block_columns = np.indices((self.outer, self.outer)).reshape(2, -1)
        within = np.arange(self.outer)
        link_rows, link_columns = (index[:, None] * self.outer for index in chain.links[0])
        self.outer_band = _Band(
            np.append(nodes * self.outer + block_rows, link_rows + within),
            np.append(nodes * self.outer + block_columns, link_columns + within),
            chain.nodes * self.outer,
        )


_layout = lru_cache(maxsize=16)(_Layout)


class ElementMatrix:
    """The factorised Jacobian of one element's equations in its stage states."""

    def __init__(self, chain: Chain, step: float, slopes: Sequence[Array], drive: Drive) -> None:
        """The `slopes` are what `NodeDAE.slopes` gives at the stages."""
        self._layout = layout = _layout(chain)
        nodes, (storage_slopes, rate_slopes) = chain.nodes, slopes
        of_storage = SLOPES[:, 1:, None] * storage_slopes.swapaxes(0, 1)[:, None]
        of_rate = -step * rate_slopes.swapaxes(0, 1)
        entries = np.concatenate([of_storage.reshape(nodes, -1), of_rate.reshape(nodes, -1)], 1)
        if not layout.outer:
            self._inner = _BandedLU(layout.inner_band, entries)
            return
        self._inner = _BandedLU(layout.inner_band, entries.compress(layout.is_inner, axis=1))

        outer, split = layout.outer, layout.outer * (layout.outer + layout.inner)
        border: Array = (
            np.bincount(
                layout.border_places,
                entries.compress(~layout.is_inner, axis=1).ravel(),
                nodes * layout.border_size,
            )
            .astype(float, copy=False)
            .reshape(nodes, -1)
        )
        top = border[:, :split].reshape(nodes, outer, -1)
        self._reads = top[..., outer:]
        self._response = self._inner.solve(border[:, split:].reshape(nodes, -1, outer))
        blocks = top[..., :outer] - self._reads @ self._response
        links = -step * drive.links.transpose(1, 2, 0)
        self._outer = _BandedLU(layout.outer_band, np.append(blocks, links))

    def solve(self, right: Array, transposed: bool = False) -> Array:
        """Solve for `right`: (stages, nodes, size), with or without a last axis of columns."""
        layout = self._layout
        _, nodes, size = right.shape[:3]
        packed = right.reshape(STAGES, nodes, size, -1).transpose(1, 2, 0, 3).take(layout.order, 1)
        packed = packed.reshape(nodes, STAGES * size, -1)
        outer, inner = packed[:, : layout.outer], packed[:, layout.outer :]
        if not layout.outer:
            packed = self._inner.solve(inner, transposed)
        elif transposed:
            outer[:] = self._outer.solve(outer - self._response.swapaxes(1, 2) @ inner, True)
            inner[:] = self._inner.solve(inner - self._reads.swapaxes(1, 2) @ outer, True)
        else:
            inner[:] = self._inner.solve(inner)
            outer[:] = self._outer.solve(outer - self._reads @ inner)
            inner -= self._response @ outer
        unpacked = packed.reshape(nodes, size, STAGES, -1).take(layout.place, 1)
        return unpacked.transpose(2, 0, 1, 3).reshape(right.shape)

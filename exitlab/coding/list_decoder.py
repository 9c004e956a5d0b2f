"""Successive-cancellation list decoding of one polar code, for paths that arrive with metrics and LLRs of their own.

The transform is x = (a + b, b) for the transforms a and b of the two halves of u. Check nodes use the min-sum rule,
for which a finished path's metric is exactly the sum of |LLR| over the code bits that it contradicts.

In `llrs` and `bits`, columns size .. 2 size belong to the tree node of that size. A fork copies only the tables
that say which row holds a path's node at each depth.
"""

import numpy as np

from exitlab.base.arrays import Array, BitArray, FloatArray, IntArray
from exitlab.base.jit import kernel

_LLRS, _CODEWORDS = range(2)
"""The first axis of `rows`: where a path's LLRs are, and where the codewords of its left siblings are."""
_CERTAIN_LLR = 36
"""Beyond this, log(1 + exp(-LLR)) is below rounding."""


@kernel
def transform(bits: BitArray) -> BitArray:
    """The polar transform, which is its own inverse."""
    result = bits.copy()
    half = 1
    while half < result.size:
        for first in range(0, result.size, 2 * half):
            for i in range(first, first + half):
                result[i] ^= result[i + half]
        half *= 2
    return result


@kernel
def _descend(llrs: FloatArray, bits: BitArray, rows: IntArray, paths: int, depth: int, right: bool) -> None:
    """Fill the node of size 2^depth from its parent. Unsigned indices let the loops vectorise."""
    size = np.uint64(1 << depth)
    for path in range(paths):
        parent = np.uint64(rows[_LLRS, depth + 1, path])
        left = np.uint64(rows[_CODEWORDS, depth, path])
        own = np.uint64(path)
        upper = size + size
        lower = size + size + size
        if right:
            for i in range(size):
                a = llrs[parent, upper + i]
                llrs[own, size + i] = llrs[parent, lower + i] + (-a if bits[left, size + i] else a)
        else:
            for i in range(size):
                a = llrs[parent, upper + i]
                b = llrs[parent, lower + i]
                least = min(abs(a), abs(b))
                llrs[own, size + i] = -least if (a < 0) != (b < 0) else least
        rows[_LLRS, depth, path] = path


@kernel
def _ascend(bits: BitArray, rows: IntArray, paths: int, depth: int, top: int, leaves: BitArray) -> None:
    """Combine a decided node with the left siblings above it, into the node of size 2^top."""
    end = np.uint64(2 << top)
    for path in range(paths):
        own = np.uint64(path)
        for i in range(np.uint64(1 << depth)):
            bits[own, end - np.uint64(1) - i] = leaves[path]
        for level in range(depth, top):
            size = np.uint64(1 << level)
            left = np.uint64(rows[_CODEWORDS, level, path])
            for i in range(size):
                bits[own, end - size - size + i] = bits[left, size + i] ^ bits[own, end - size + i]
        rows[_CODEWORDS, top, path] = path


@kernel
def _fork(
    llrs: FloatArray, rows: IntArray, metrics: FloatArray, paths: int, leaves: BitArray, rivals: FloatArray
) -> int:
    """Each path follows its LLR. Its rival, with the other bit, takes a free place or that of a worse path."""
    for path in range(paths):
        leaves[path] = llrs[path, 1] < 0
        rivals[path] = metrics[path] + abs(llrs[path, 1])
    count = paths
    while True:
        best = rivals[:paths].argmin()
        place = count if count < metrics.size else metrics.argmax()
        if rivals[best] == np.inf or (place < count and metrics[place] <= rivals[best]):
            return count
        metrics[place] = rivals[best]
        leaves[place] = 1 - leaves[best]
        count = max(count, int(place) + 1)
        rivals[best] = rivals[place] = np.inf
        for depth in range(rows.shape[1]):
            rows[_LLRS, depth, place] = rows[_LLRS, depth, best]
            rows[_CODEWORDS, depth, place] = rows[_CODEWORDS, depth, best]


@kernel
def _decode_level(llrs: FloatArray, bits: BitArray, free: BitArray, metrics: FloatArray, paths: int) -> IntArray:
    """Decode from the root's LLRs. Leaves the codewords in the root of `bits`, and returns each survivor's origin."""
    n = free.size
    height = int(np.log2(free.size) + 0.5)
    rows = np.empty((2, height + 1, metrics.size), np.int64)
    rows[:] = np.arange(metrics.size)
    leaves = np.zeros(metrics.size, np.uint8)
    rivals = np.empty(metrics.size)
    free_before = np.concatenate((np.zeros(1, np.int64), np.cumsum(free.astype(np.int64))))
    position = 0
    depth = height
    while position < n:
        if position:
            _descend(llrs, bits, rows, paths, depth, True)
        while depth and free_before[position + (1 << depth)] > free_before[position]:
            depth -= 1
            _descend(llrs, bits, rows, paths, depth, False)
        if free[position]:
            paths = _fork(llrs, rows, metrics, paths, leaves, rivals)
        else:
            # A node without free bits is all zeros.
            for path in range(paths):
                leaves[path] = 0
                for i in range(1 << depth, 2 << depth):
                    metrics[path] -= min(llrs[path, i], 0.0)
        position = position + (1 << depth)
        top = depth
        while not (position >> top) & 1:
            top += 1
        _ascend(bits, rows, paths, depth, top, leaves)
        depth = top
    return rows[_LLRS, height, :paths]


@kernel
def level_llrs(log_likelihoods: FloatArray) -> FloatArray:
    """Column 2^level + b has the LLR of a label's bit `level`, given that its lower bits have the value b."""
    n, order = log_likelihoods.shape
    table = np.zeros((n, order))
    sums = np.empty(order)
    for i in range(n):
        sums[:] = log_likelihoods[i]
        width = order // 2
        while width:
            for b in range(width):
                llr = sums[b] - sums[b + width]
                table[i, width + b] = llr
                sums[b] = max(sums[b], sums[b + width]) + (
                    np.log1p(np.exp(-abs(llr))) if abs(llr) < _CERTAIN_LLR else 0.0
                )
            width //= 2
    return table


@kernel
def decode_list(table: FloatArray, free: BitArray, list_size: int) -> tuple[Array, FloatArray]:
    """The labels of the surviving paths through all levels, and their metrics: -log P(labels | channel output)."""
    levels, n = free.shape
    # Padding keeps the rows from sharing cache sets.
    llrs = np.empty((list_size, 2 * n + 8))
    bits = np.empty((list_size, 2 * n + 64), np.uint8)
    labels = np.zeros((1, n), np.int16)
    metrics = np.zeros(list_size)
    paths = 1
    for level in range(levels):
        # What even the likelier bit costs differs between paths, so it must be added before they are compared.
        options = table[:, 1 << level : 2 << level]
        least = np.full((n, 1 << level), -1.0)
        for path in range(paths):
            for i in range(n):
                lower = labels[path, i]
                llrs[path, n + i] = options[i, lower]
                if least[i, lower] < 0:
                    least[i, lower] = np.log1p(np.exp(-abs(options[i, lower])))
                metrics[path] += least[i, lower]
        origins = _decode_level(llrs, bits, free[level], metrics, paths)
        paths = origins.size
        earlier = labels
        labels = np.empty((origins.size, n), np.int16)
        for path in range(paths):
            source = earlier[origins[path]]
            word = bits[path, n : 2 * n]
            for i in range(n):
                labels[path, i] = source[i] | (word[i] << level)
    return labels, metrics[:paths]

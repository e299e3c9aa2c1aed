"""The law of x in a randomized trial: its permutations, within blocks and by whole clusters."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Layout


class Design:
    """`x` is (k, n). Its k columns move together, and a copy holds them end to end."""

    def __init__(self, x: Array, layout: Layout) -> None:
        n = x.shape[1]
        self.unit_of_row = np.arange(n) if layout.clusters is None else layout.clusters
        rows = np.unique(self.unit_of_row, return_index=True)[1]
        arms, self.arm_of_unit = np.unique(x[:, rows], axis=1, return_inverse=True)
        self.arms, self.arm_of_unit = arms, self.arm_of_unit.ravel()
        self.block_of_unit = np.zeros_like(rows) if layout.blocks is None else layout.blocks[rows]
        order = np.argsort(self.block_of_unit, kind="stable")
        sizes = np.bincount(self.block_of_unit)[self.block_of_unit[order]]
        self.stacks = [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]
        """The units of the blocks of each size, which are shuffled at one stroke."""
        means = np.array([self._block_means(each) for each in x[:, rows]])
        variances = np.array([self._block_means(each) for each in (x[:, rows] - means) ** 2])
        self.mean, self.variance = (v[:, self.unit_of_row].ravel() for v in (means, variances))

    def draw(self, count: int, rng: Generator) -> Array:
        assignments = np.tile(self.arm_of_unit, (count, 1))
        for stack in self.stacks:
            assignments[:, stack] = rng.permuted(assignments[:, stack], axis=2)
        return self._columns(assignments)

    def log_density(self, values: Array) -> Array:
        """Of each row alone, for (m, 1) values of a single x."""
        own = self.arms[0, self.arm_of_unit]
        shares = np.reshape([self._block_means(own == each) for each in values], (-1, len(own)))
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(shares[:, self.unit_of_row]))

    def count(self, most: int) -> int | None:
        """The number of different assignments, or None if there are more than `most`."""
        total = 1
        for block in self._blocks():
            left = len(block)
            for size in np.unique(self.arm_of_unit[block], return_counts=True)[1].tolist():
                chosen = min(
                    size, left - size, most.bit_length()
                )  # which would already be too many
                total, left = total * math.comb(left, chosen), left - size
                if total > most:
                    return None
        return total

    def listing(self, rng: Generator) -> Callable[[Array], Array]:
        """From numbers to all the assignments. The real one is 0, and the rest are shuffled."""
        varied = [block for block in self._blocks() if np.ptp(self.arm_of_unit[block])]
        tables = [_orders(self.arm_of_unit[block]) for block in varied]
        shape = [len(table) for table in tables]
        shuffled = np.r_[0, 1 + rng.permutation(math.prod(shape) - 1)]

        def at(numbers: Array) -> Array:
            assignments = np.tile(self.arm_of_unit, (len(numbers), 1))
            picks = np.unravel_index(shuffled[numbers], shape)
            for block, table, pick in zip(varied, tables, picks, strict=True):
                assignments[:, block] = table[pick]
            return self._columns(assignments)

        return at

    def _blocks(self) -> Iterator[Array]:
        return (block for stack in self.stacks for block in stack)

    def _block_means(self, values: Array) -> Array:
        blocks = self.block_of_unit
        return np.asarray((np.bincount(blocks, values) / np.bincount(blocks))[blocks])

    def _columns(self, assignments: Array) -> Array:
        values = self.arms.T[assignments].transpose(0, 2, 1)
        return np.asarray(values.take(self.unit_of_row, axis=2).reshape(len(assignments), -1))


def _orders(arms: Array) -> Array:
    """Every different order of these values, with their own first."""
    values, counts = np.unique(arms, return_counts=True)
    commonest, *others = np.argsort(-counts)
    table = np.full((1, len(arms)), values[commonest], np.min_scalar_type(values[-1]))
    for arm in others:
        free = np.nonzero(table == values[commonest])[1].reshape(len(table), -1)
        choices = np.array(list(combinations(range(free.shape[1]), counts[arm])))
        places = free[:, choices].reshape(-1, counts[arm])
        table = np.repeat(table, len(choices), axis=0)
        np.put_along_axis(table, places, values[arm], axis=1)
    return np.roll(table, -(table == arms).all(axis=1).argmax(), axis=0)

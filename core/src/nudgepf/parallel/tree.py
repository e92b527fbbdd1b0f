"""Sums along one fixed binary tree over the particles' indices, however they are shared out."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from nudgepf.arrays import Array


class Subtree(NamedTuple):
    """The sum over particles `position · 2^level` up to `(position + 1) · 2^level`."""

    level: int
    position: int
    total: Array


def subtrees(terms: Array, first: int) -> list[Subtree]:
    """The fewest whole subtrees that cover the particles from `first` on, in order."""
    left, right = [], []
    level = 0
    while len(terms):
        if first % 2:
            left.append(Subtree(level, first, terms[0]))
            terms, first = terms[1:], first + 1
        if len(terms) % 2:
            right.append(Subtree(level, first + len(terms) - 1, terms[-1]))
            terms = terms[:-1]
        terms = terms[0::2] + terms[1::2]
        first, level = first // 2, level + 1
    return left + right[::-1]


def merged(neighbours: list[Subtree]) -> list[Subtree]:
    """Join siblings into their parents, as far as they go."""
    stack: list[Subtree] = []
    for tree in neighbours:
        while stack and tree.position % 2 and stack[-1].level == tree.level:
            tree = Subtree(tree.level + 1, tree.position // 2, stack.pop().total + tree.total)
        stack.append(tree)
    return stack


def grand_total(trees: list[Subtree]) -> Array:
    return np.array(reduce(np.add, [tree.total for tree in reversed(trees)]))

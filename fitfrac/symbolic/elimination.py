"""Gaussian elimination on a small sparse matrix whose entries are anything that supports arithmetic."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any


def solve_sparse(
    matrix: Mapping[tuple[int, int], Any], right: Sequence[Any], invert: Callable[[Any], Any]
) -> list[Any]:
    """Solve matrix @ x = right, without pivoting, so that every member of a batch takes the same path.

    `matrix` holds the whole diagonal and the other entries that are not zero. `invert` gives a pivot's reciprocal.
    """
    size = len(right)
    entries, solution = dict(matrix), list(right)
    for pivot in range(size):
        reciprocal = invert(entries[pivot, pivot])
        solution[pivot] = solution[pivot] * reciprocal
        columns = [column for column in range(pivot + 1, size) if (pivot, column) in entries]
        for column in columns:
            entries[pivot, column] = entries[pivot, column] * reciprocal
        for row in range(pivot + 1, size):
            if (row, pivot) not in entries:
                continue
            solution[row] = solution[row] - entries[row, pivot] * solution[pivot]
            for column in columns:
                term = entries[row, pivot] * entries[pivot, column]
                entries[row, column] = entries[row, column] - term if (row, column) in entries else -term
    for row in reversed(range(size)):
        for column in range(row + 1, size):
            if (row, column) in entries:
                solution[row] = solution[row] - entries[row, column] * solution[column]
    return solution

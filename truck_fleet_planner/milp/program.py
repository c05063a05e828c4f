"""A mixed-integer program gathered row by row, so that CVXPY gets one sparse matrix."""

from collections.abc import Iterable
from math import inf

import numpy as np
from scipy.sparse import csr_matrix

Terms = Iterable[tuple[int, float]]
"""A linear expression as (variable, coefficient) pairs. Repeated variables add up."""


class Program:
    """Minimise `cost @ x` subject to ranged rows and bounds."""

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self._row_starts = [0]
        self._columns: list[int] = []
        self._coefficients: list[float] = []

    def variable(
        self, cost: float = 0.0, *, lower: float = 0.0, upper: float = 1.0, integer: bool = True
    ) -> int:
        """Add a variable, binary by default, and return its index."""
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.cost) - 1

    def require(self, terms: Terms, *, lower: float = -inf, upper: float = inf) -> int:
        """Add the row `lower <= terms <= upper` and return its index."""
        for column, coefficient in terms:
            self._columns.append(column)
            self._coefficients.append(coefficient)
        self._row_starts.append(len(self._columns))
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return len(self.row_lower) - 1

    def matrix(self) -> csr_matrix:
        """Return the rows' coefficients."""
        matrix = csr_matrix(
            (np.array(self._coefficients, dtype=float), self._columns, self._row_starts),
            shape=(len(self.row_lower), len(self.cost)),
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

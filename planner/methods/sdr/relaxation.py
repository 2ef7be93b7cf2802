"""The semidefinite relaxation that both routines share.

The choice x ∈ {0, 1}ⁿ is lifted to [1 xᵀ; x X] ⪰ 0 with diag X = x, where X stands for xxᵀ.
The squared PEB is then a ratio of two linear forms, trace(J) / det(J). Fixed gNBs are constants.
"""

import warnings
from typing import Any, NamedTuple, TypeAlias

import cvxpy as cp
import numpy as np

from planner.arrays import Floats, Ints
from planner.methods.sdr.reduction import Part

Expression: TypeAlias = Any  # CVXPY's types are not checked

_SCS = {"eps_abs": 2e-3, "eps_rel": 2e-3, "max_iters": 3000}


class Solution(NamedTuple):
    status: str
    value: float = np.nan
    x: Floats | None = None
    lifted: Floats | None = None


class Relaxation:
    def __init__(self, part: Part, terms: Floats | None = None, fixed: Floats | None = None):
        """`terms` (3, sites, points) and `fixed` (3, points) replace the true Fisher terms."""
        problem = part.problem
        self.part, self.sites = part, problem.candidates
        if terms is None or fixed is None:
            terms = problem.links.fisher_terms(self.sites, part.points)
            fixed = problem.fixed_reception.fisher[:, part.points]
        self.snr = problem.links.snr[np.ix_(self.sites, part.points)].T.astype(float)
        self.fixed_snr = problem.fixed_reception.total_snr[part.points]

        matrix = cp.Variable((len(self.sites) + 1,) * 2, PSD=True)
        self.x, self.lifted = matrix[0, 1:], matrix[1:, 1:]
        i, j = np.triu_indices(len(self.sites), 1)
        self.constraints = [matrix[0, 0] == 1, cp.diag(self.lifted) == self.x, self.lifted >= 0]
        self._limit_spending()

        # A row for each point, on the vector (1, x, the upper triangle of X).
        self._lifted_vector = cp.hstack(
            [1.0, self.x, self.lifted[i, j]] if len(i) else [1.0, self.x]
        )
        self._trace = np.vstack([fixed[0], terms[0], np.zeros((len(i), len(part.points)))]).T
        self._determinant = np.vstack(
            [
                _cross(fixed, fixed) / 2,
                _cross(fixed[:, None], terms),
                _cross(terms[:, i], terms[:, j]),
            ]
        ).T
        share = min(1.0, problem.most_sites / len(self.sites))
        self._even_plan = np.r_[1.0, np.full(len(self.sites), share), np.full(len(i), share**2)]

    def _limit_spending(self) -> None:
        """A budget row in place of Tr X = G, and its products with x, which tie X to it."""
        problem = self.part.problem
        for use, available in zip(problem.use[:, self.sites], problem.available, strict=True):
            if use.sum() > available:
                share = use / available
                self.constraints += [share @ self.x <= 1, self.lifted @ share <= self.x]
        if problem.spend == "all":
            dearest_first = np.cumsum(-np.sort(-problem.use[:, self.sites]), axis=1)
            surely_fit = (dearest_first <= problem.available[:, None]).sum(axis=1).min()
            self.constraints.append(cp.sum(self.x) >= surely_fit)

    def peb_excess(self, limit_m: float, points: Ints) -> Expression:
        """At most 0 where PEB ≤ `limit_m`. Each row is scaled: ν spans seven orders of size."""
        trace, determinant = self._trace[points], limit_m**2 * self._determinant[points]
        scale = (trace + determinant) @ self._even_plan + 1e-300
        return ((trace - determinant) / scale[:, None]) @ self._lifted_vector

    def determinant(self) -> Expression:
        """det(J) at each point, as a share of a typical value."""
        typical = (self._determinant @ self._even_plan).mean() + 1e-300
        return (self._determinant / typical) @ self._lifted_vector

    def signal_and_interference(self, server: Ints, points: Ints) -> tuple[Expression, Expression]:
        """Over the noise, which counts as interference. x scales the serving power too."""
        serving = server[:, None] == self.sites
        fixed_best = self.part.problem.fixed_reception.best_snr[self.part.points[points]]
        from_fixed = np.where(serving.any(axis=1), 0.0, fixed_best)
        snr = self.snr[points]
        signal = (snr * serving) @ self.x + from_fixed
        return signal, (snr * ~serving) @ self.x + (1 + self.fixed_snr[points] - from_fixed)

    def worst(self, values: Expression, points: Ints) -> Expression:
        """The largest value, or under a tail the weighted mean of the largest ones."""
        weights = self.part.weights[points]
        share = min(self.part.problem.objective.tail, weights.sum())
        if share == 0:
            return cp.max(values)
        edge = cp.Variable()
        return edge + (weights / share) @ cp.pos(values - edge)

    def minimise(self, cost: Expression) -> Solution:
        """Never raises: a solve that goes wrong comes back as its status."""
        program = cp.Problem(cp.Minimize(cost), self.constraints)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the status says it, and is stored
            try:
                program.solve(solver=cp.SCS, **_SCS)
            except (cp.SolverError, ValueError, ArithmeticError):
                return Solution("solver_error")
        solved = program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
        if not solved or not np.isfinite(self.lifted.value).all():
            return Solution("solver_error" if solved else program.status)
        return Solution(program.status, float(program.value), self.x.value, self.lifted.value)


def _cross(one: Floats, other: Floats) -> Floats:
    """What two groups of stations add to det(J) together: ν·ν'·sin² of the angle between them."""
    return np.maximum(0, one[0] * other[0] - one[1] * other[1] - one[2] * other[2]) / 2

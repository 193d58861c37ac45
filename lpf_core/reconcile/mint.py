"""Reconciliation by minimum trace (Wickramasuriya, Athanasopoulos and Hyndman), with no matrix of series by series.

Nodes are the groups and then the series. With C = [I, -A], where A sums the series to the groups, and W the
covariance of the errors,

    reconciled = base - W C' (C W C')^-1 C base.

W is a diagonal plus a matrix of low rank, so C W C' is sparse plus low rank, and Woodbury's identity solves it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from lpf_core.numeric.arrays import Floats, ratio


@dataclass(frozen=True)
class MinT:
    """The reconciliation for W = diag(variances) + factors @ factors.T."""

    matrix: sparse.csr_array
    variances: Floats
    factors: Floats  # [node, rank]
    solver: Any
    gaps: Floats  # C @ factors
    solved_gaps: Floats
    capacitance: Floats

    @staticmethod
    def of(matrix: sparse.csr_array, variances: Floats, factors: Floats | None = None) -> "MinT":
        from scipy.sparse.linalg import splu  # slow to import

        count = matrix.shape[0]
        factors = np.zeros((len(variances), 0)) if factors is None else factors
        system = matrix @ sparse.diags_array(variances[count:]) @ matrix.T
        # A group with no errors, of series with none, would leave the system singular.
        system = system + sparse.diags_array(variances[:count] + 1e-12 * system.diagonal() + 1e-200)
        solver = splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        gaps = factors[:count] - matrix @ factors[count:]
        solved = solver.solve(gaps) if gaps.size else gaps
        capacitance = np.linalg.inv(np.eye(gaps.shape[1]) + gaps.T @ solved).astype(np.float64)
        return MinT(matrix, variances, factors, solver, gaps, solved, capacitance)

    @staticmethod
    def shrunk(matrix: sparse.csr_array, residuals: Floats, least_variances: Floats | float = 0.0) -> "MinT":
        """For the covariance of residuals [node, period], shrunk to its diagonal as Schäfer and Strimmer do."""
        periods = residuals.shape[1]
        centred = residuals - residuals.mean(axis=1, keepdims=True)
        variances = (centred**2).sum(axis=1) / (periods - 1)
        standard = np.nan_to_num(ratio(centred, np.sqrt((centred**2).mean(axis=1, keepdims=True))))
        # Sums over pairs of nodes, from sums over pairs of periods.
        correlations = (((standard.T @ standard) ** 2).sum() - ((standard**2).sum(axis=1) ** 2).sum()) / periods**2
        fourths = ((standard**2).sum(axis=0) ** 2).sum() - (standard**4).sum()
        noise = (fourths - periods * correlations) / (periods * (periods - 1))
        share = float(np.clip(noise / correlations, 0, 1)) if correlations > 0 else 1.0
        return MinT.of(matrix, share * variances + least_variances, centred * np.sqrt((1 - share) / (periods - 1)))

    def series(self, base: Floats) -> Floats:
        """The series' reconciled forecasts, from base forecasts by [node, column]."""
        count = self.matrix.shape[0]
        prices = self.solver.solve(base[:count] - self.matrix @ base[count:])
        prices -= self.solved_gaps @ (self.capacitance @ (self.gaps.T @ prices))
        moves = self.variances[count:, None] * (self.matrix.T @ prices) - self.factors[count:] @ (self.gaps.T @ prices)
        return np.asarray(base[count:] + moves)

"""The H-infinity filter."""

from __future__ import annotations

import numpy as np

from cellwire.blocks.estimators.ekf import EKF
from cellwire.solver import Array, derived, param, state


class HIF(EKF):
    """An H-infinity filter: the EKF, kept less sure of itself so as to bound its worst error.

        P = (P^-1 - theta S + C' C / R)^-1
        K = P C' / R

    The matrix in brackets must stay positive definite. On a tick where theta could break that, or
    could make P grow without end, a smaller one is used: ``theta_used``.
    """

    theta: float = param(0.01, ge=0, doc="The performance bound. At 0 this is the EKF.")
    weights: Array | None = param(None, ge=0, doc="The diagonal of S. By default all 1.")
    theta_used: float = state(doc="theta, or less where it had to be lowered.")
    S: Array = derived(fixed=True)
    _column: Array = derived(fixed=True)

    def setup(self) -> None:
        super().setup()
        self.S = self.diagonal("weights", [1.0])
        self._column = np.zeros(len(self.x))

    def weigh(self, spread: float) -> None:
        self.weigh_as_kalman(spread)
        # The trace of S P is at least its largest eigenvalue, which theta must keep under 1.
        trace = 0.0
        for i in range(self.S.shape[0]):
            trace += self.S[i] * self.P[i, i]
        self.theta_used = self.theta if self.theta * trace < 0.5 else 0.5 / trace
        if trace > 1:
            self.theta_used = 0.0
        for i in range(self.S.shape[0]):
            self._forget(i, self.theta_used * self.S[i])

    def _forget(self, index: int, information: float) -> None:
        """Take ``information`` from one diagonal entry of P^-1, by Sherman and Morrison's rule."""
        P, K, column = self.P, self.K, self._column
        factor, gain = information / (1 - information * P[index, index]), K[index]
        for i in range(P.shape[0]):
            column[i] = P[index, i]
        for i in range(P.shape[0]):
            K[i] += factor * column[i] * gain
            for j in range(P.shape[0]):
                P[i, j] += factor * (column[i] * column[j])

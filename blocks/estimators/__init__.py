"""Estimators of the state of charge. They share their ports, so one can replace another."""

from cellwire.blocks.estimators.adaptive import AEKF, AHIF, AUKF
from cellwire.blocks.estimators.counter import CoulombCounter
from cellwire.blocks.estimators.ekf import EKF
from cellwire.blocks.estimators.hif import HIF
from cellwire.blocks.estimators.hinf_observer import HinfObserver
from cellwire.blocks.estimators.luenberger import ASMO, SMO, Luenberger
from cellwire.blocks.estimators.ukf import UKF

__all__ = [
    "AEKF",
    "AHIF",
    "ASMO",
    "AUKF",
    "EKF",
    "HIF",
    "SMO",
    "UKF",
    "CoulombCounter",
    "HinfObserver",
    "Luenberger",
]

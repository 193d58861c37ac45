"""Accuracy, error distributions, the risk measure, rank tests and calibrated intervals."""

from lpf_core.risk.measure import RiskMeasure, risk_measure

__all__ = ["RiskMeasure", "risk_measure"]

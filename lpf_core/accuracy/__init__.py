"""Backtest accuracy: error measures, rank tests and the shape of the errors."""

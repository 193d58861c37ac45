"""Forecast combination: pools of models, their weights, and the published forecast `auto`."""

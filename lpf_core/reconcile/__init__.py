"""Totals that add up, and the planner's word: hierarchies, reconciliation, overrides and outside forecasts."""

"""Totals that add up: hierarchies and their reconciliation."""

"""Exponential smoothing in state-space form, and the models made of its fits."""

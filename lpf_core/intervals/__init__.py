"""The distribution of demand around the published forecast, and the intervals, quantiles and mean that follow.

docs/distribution.md gives the model as formulas. Its constants were chosen on the public sets of the benchmarks.
"""

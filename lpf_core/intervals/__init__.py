"""The distribution of the published forecast's errors, and the prediction intervals that follow from it."""

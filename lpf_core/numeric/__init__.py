"""Array idioms, compiled kernels and small statistics, with no forecasting in them."""

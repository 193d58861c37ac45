"""One autoregression for all series."""

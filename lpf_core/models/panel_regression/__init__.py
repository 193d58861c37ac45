"""One regression for all series of daily or weekly data."""

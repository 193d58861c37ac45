"""The specification of a run's forecast, and its rolling origins."""

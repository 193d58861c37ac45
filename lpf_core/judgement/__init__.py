"""What people add to the forecast: overrides and outside forecasts."""

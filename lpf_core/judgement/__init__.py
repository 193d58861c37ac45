"""What people add to the forecast and the orders: corrections, overrides, outside forecasts and edits."""

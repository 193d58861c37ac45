"""The rolling-origin backtest: its origins, the fits at each, and the cube that holds their forecasts."""

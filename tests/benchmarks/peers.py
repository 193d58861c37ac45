"""The recorded scores of other tools. docs/benchmarks says how each was run."""

# The best sMAPE, MASE and RMSSE among statsforecast 2.1.1's models and their median
STATSFORECAST = {
    name: dict(zip(("smape", "mase", "rmsse"), figures, strict=True))
    for name, figures in {
        "m3_yearly": (15.5548, 2.5758, 2.2993),
        "m3_quarterly": (9.1501, 1.0866, 1.8618),
        "m3_monthly": (13.5688, 0.8231, 1.7093),
        "m3_other": (4.3167, 1.7949, 1.4927),
        "hospital": (17.1287, 0.7491, 0.8222),
        "pbs": (41.8503, 4.8425, 7.0448),
        "carparts": (167.6221, 0.9457, 0.591),
        "raf": (194.6726, 0.9554, 0.6112),
        "jewelry": (30.5377, 0.7013, 0.6055),
        "nn5": (20.9853, 0.8506, 0.6152),
        "m4_weekly": (7.1043, 2.2143, 1.5176),
        "m4_hourly": (12.4668, 1.0488, 0.9323),
    }.items()
}
# Its best single model, with its MASE, or its RMSSE where demand is intermittent
BEST_MODEL = {
    "m4_hourly": ("mstl", 1.0983),
    "m4_weekly": ("ces", 2.3864),
    "nn5": ("ces", 0.8506),
    "carparts": ("imapa", 0.591),
    "raf": ("adida", 0.6112),
}
# The sMAPE of AutoETS and AutoARIMA
M3_SMAPE = {
    "m3_monthly": {"ets": 14.1596, "arima": 15.2491},
    "m3_quarterly": {"ets": 9.4467, "arima": 10.087},
    "m3_yearly": {"ets": 16.1902, "arima": 16.7131},
}
CHRONOS_QUANTILE_LOSS = {
    "m3_yearly": 2.4511, "m3_quarterly": 0.9322, "m3_monthly": 0.6456, "m3_other": 1.5937,
    "hospital": 0.6058, "pbs": 4.5726, "carparts": 0.6263, "raf": 0.5478,
    "jewelry": 0.4814, "nn5": 0.6776, "m4_weekly": 1.6307, "m4_hourly": 0.6389,
}  # fmt: skip
# The RMSSE of the better of LightGBM and Chronos-2, and the quantile loss of Chronos-2
WITH_DRIVERS = {
    "orange_juice": (0.2882, 0.3229),
    "pasta": (0.6087, 0.4903),
    "rohlik": (1.7247, 1.8135),
    "m5_tiny": (0.7841, 0.7337),
}
# The RMSSE over all levels of the best of four reconciliations of AutoETS
RECONCILED = {"tourism_large": 0.4986, "wiki2": 0.8131, "pasta": 0.6055, "m5_tiny": 0.7848}
# The best loss of new and of young items among the average launch, LightGBM and the same item in other shops
LAUNCHES = {"online_retail": (0.7753, 0.6305), "intel": (0.6431, 0.5682), "favorita": (0.4725, 0.3111)}
# As fev-bench publishes them: Chronos-2's loss, and the best of any entry
LEADERBOARD = {
    "hierarchical_sales_1D": (0.5567, 0.547),
    "hierarchical_sales_1W": (0.6161, 0.6161),
    "hospital": (0.686, 0.6732),
    "rohlik_orders_1D": (0.9592, 0.9592),
    "rohlik_orders_1W": (1.2997, 1.2428),
}

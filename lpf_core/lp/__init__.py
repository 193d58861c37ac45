"""Linear and goal programs for forecasting: one general program, and the autoregression built on it."""

from lpf_core.lp.autoregression import AutoregressionFit, fit_autoregression
from lpf_core.lp.program import Outcome

__all__ = ["AutoregressionFit", "Outcome", "fit_autoregression"]

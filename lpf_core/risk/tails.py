"""The tail of each method's errors over series: the risk measure, percentiles and fitted laws."""

import numpy as np
import polars as pl

from lpf_core.accuracy.matrix import Scoreboard
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.classes import CLASSES, INTERMITTENT
from lpf_core.risk.measure import LEAST_TO_FIT, box_cox_lambda, can_fit, ks_distance, resampled_risk, risk_measure
from lpf_core.tables.table import Tables

_PERCENTILES = (50, 75, 90, 95, 99)
_INTERVAL = (2.5, 97.5)


def tail_tables(board: Scoreboard) -> Tables:
    smape = board.own("smape")
    by_class = []
    for name, mask in board.by_class():
        measure = "rmsse" if name == CLASSES[INTERMITTENT] else "smape"
        rows = _risk_rows(board.methods, (smape if measure == "smape" else board.own(measure))[mask])
        by_class += [row | {"class": name, "measure": measure} for row in rows]
    whole = pl.DataFrame(_risk_rows(board.methods, smape), infer_schema_length=None)
    laws = [row for method, errors in zip(board.methods, smape.T, strict=True) for row in law_rows(method, errors)]
    tables = {
        "risk_measures": whole.rename({"mean_error": "mean_smape", "sd_error": "sd_smape"}).sort(
            "risk_measure", "method"
        ),
        "risk_by_class": pl.DataFrame(by_class, infer_schema_length=None),
        "distribution_fits": pl.DataFrame(laws, infer_schema_length=None),
    }
    return {name: table for name, table in tables.items() if table.height}


def _risk_rows(methods: tuple[str, ...], errors: Floats) -> list[dict[str, object]]:
    """`errors` is [series, method], with `auto` last. It has a value wherever another method has one."""
    rows = []
    auto_resamples: dict[bytes, Floats] = {}
    for method, column in zip(methods, errors.T, strict=True):
        known = ~np.isnan(column)
        sizes, autos = column[known], errors[known, -1]
        if not len(sizes):
            continue
        risk = risk_measure(sizes)
        interval = difference = np.full(2, np.nan)
        if len(sizes) >= LEAST_TO_FIT:
            if (series := np.packbits(known).tobytes()) not in auto_resamples:
                auto_resamples[series] = resampled_risk(autos, box_cox_lambda(autos))
            same = np.array_equal(sizes, autos)
            resamples = auto_resamples[series] if same else resampled_risk(sizes, risk.box_cox_lambda)
            interval, difference = np.percentile([resamples, resamples - auto_resamples[series]], _INTERVAL, axis=1).T
        rows.append(
            {
                "method": method,
                "mean_error": sizes.mean(),
                "sd_error": sizes.std(ddof=1) if len(sizes) > 1 else np.nan,
                "series": len(sizes),
                "zeros": int((sizes == 0).sum()),
                "risk_measure": risk.value,
                "risk_low": interval[0],
                "risk_high": interval[1],
                "vs_auto_low": difference[0],
                "vs_auto_high": difference[1],
                "box_cox_lambda": risk.box_cox_lambda,
                "ks_p_value": risk.ks_p_value,
                "valid": risk.ks_p_value > 0.05,
                **{f"p{n}": value for n, value in zip(_PERCENTILES, np.percentile(sizes, _PERCENTILES), strict=True)},
            }
        )
    return rows


def law_rows(method: str, errors: Floats) -> list[dict[str, object]]:
    from scipy import stats

    positive = np.sort(errors[errors > 0])
    if not can_fit(positive) or positive.std() < 1e-6 * positive.mean():  # the gamma's shape would be unbounded
        return []
    # name: the law, its parameters in scipy's order, and how many of them were fitted
    laws = {
        "normal": (stats.norm, stats.norm.fit(positive), 2),
        "lognormal": (stats.lognorm, stats.lognorm.fit(positive, floc=0), 2),
        "exponential": (stats.expon, stats.expon.fit(positive, floc=0), 1),
        "gamma": (stats.gamma, stats.gamma.fit(positive, floc=0), 2),
    }
    aic = {name: 2 * fitted + 2 * law.nnlf(parameters, positive) for name, (law, parameters, fitted) in laws.items()}
    return [
        {
            "method": method,
            "law": name,
            "series": len(positive),
            "location": float(parameters[-2]),
            "scale": float(parameters[-1]),
            "shape": float(parameters[0]) if len(parameters) > 2 else np.nan,
            "ks_statistic": ks_distance(law.cdf(positive, *parameters)),
            "aic": aic[name],
            "best": name == min(aic, key=aic.__getitem__),
        }
        for name, (law, parameters, _) in laws.items()
    ]

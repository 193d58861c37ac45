"""The steps that measure the tail of each method's errors: the risk measure, percentiles and fitted distributions."""

from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.accuracy.matrix import AccuracyMatrix
from lpf_core.accuracy.measures import POINTS, SYMMETRIC, origin_terms
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.dataflow import TableRows, WholeTable
from lpf_core.numeric.arrays import Floats, ratio
from lpf_core.panel.classes import CLASSES, INTERMITTENT
from lpf_core.risk.measure import (
    LEAST_TO_FIT,
    box_cox_lambda,
    can_fit,
    ks_statistic,
    resampled_risk,
    risk_by_row,
    risk_measure,
)
from lpf_core.spec.run_spec import RunSpec

_PERCENTILES = (50, 75, 90, 95, 99)
_INTERVAL = (2.5, 97.5)


def measure_series_risk(cube: Cube, spec: RunSpec) -> Annotated[TableRows, "risk_by_series"]:
    """Measure the tail of each studied method's errors on each series, over its origins."""
    studied = cube.studied(spec.settings.studies_all_methods)
    terms = origin_terms(studied.forecasts, np.array(cube.scored_actuals()[..., : spec.horizon]))
    series, methods = np.nonzero(terms[..., POINTS].any(axis=2))
    smape = ratio(terms[series, methods, :, SYMMETRIC], terms[series, methods, :, POINTS])
    values, powers = risk_by_row(smape)
    columns = {
        "unique_id": cube.panel.ids.gather(series),
        "method": pl.Series(studied.methods).gather(methods),
        "origins": np.count_nonzero(~np.isnan(smape), axis=1),
        "mean_smape": np.nanmean(smape, axis=1),
        "risk_measure": values,
        "box_cox_lambda": powers,
    }
    return pl.DataFrame(columns)


class Risks(NamedTuple):
    risk_measures: TableRows = ()
    risk_by_class: TableRows = ()
    distribution_fits: TableRows = ()


def measure_risk(accuracy: WholeTable) -> Risks:
    """Measure the tail of each method's errors over the series."""
    matrix = AccuracyMatrix.read(accuracy)
    if not matrix.methods:
        return Risks()
    smape = matrix.own("smape")
    by_class = []
    for name, mask in matrix.by_class():
        measure = "rmsse" if name == CLASSES[INTERMITTENT] else "smape"
        rows = _risk_rows(matrix.methods, (smape if measure == "smape" else matrix.own(measure))[mask])
        by_class += [row | {"class": name, "measure": measure} for row in rows]
    whole = pl.DataFrame(_risk_rows(matrix.methods, smape), infer_schema_length=None)
    fits = [
        row
        for method, errors in zip(matrix.methods, smape.T, strict=True)
        for row in distribution_fit_rows(method, errors)
    ]
    tables = {
        "risk_measures": whole.rename({"mean_error": "mean_smape", "sd_error": "sd_smape"}).sort(
            "risk_measure", "method"
        ),
        "risk_by_class": pl.DataFrame(by_class, infer_schema_length=None),
        "distribution_fits": pl.DataFrame(fits, infer_schema_length=None),
    }
    return Risks(**{name: table for name, table in tables.items() if table.height})


def _risk_rows(methods: tuple[str, ...], errors: Floats) -> list[dict[str, object]]:
    """A row for each method, from errors by [series, method]. `auto` has one wherever another method has."""
    rows = []
    auto_resamples: dict[bytes, Floats] = {}
    for method, column in zip(methods, errors.T, strict=True):
        known = ~np.isnan(column)
        sizes = column[known]
        autos = errors[known, methods.index(AUTO)]
        if not len(sizes):
            continue
        risk = risk_measure(sizes)
        interval = np.full(2, np.nan)
        difference = np.full(2, np.nan)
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


def distribution_fit_rows(method: str, errors: Floats) -> list[dict[str, object]]:
    from scipy import stats

    positive = np.sort(errors[errors > 0])
    if not can_fit(positive) or positive.std() < 1e-6 * positive.mean():  # the gamma's shape would be unbounded
        return []
    # name: the distribution, its parameters in scipy's order, and how many of them were fitted
    fits = {
        "normal": (stats.norm, stats.norm.fit(positive), 2),
        "lognormal": (stats.lognorm, stats.lognorm.fit(positive, floc=0), 2),
        "exponential": (stats.expon, stats.expon.fit(positive, floc=0), 1),
        "gamma": (stats.gamma, stats.gamma.fit(positive, floc=0), 2),
    }
    aic = {
        name: 2 * fitted + 2 * distribution.nnlf(parameters, positive)
        for name, (distribution, parameters, fitted) in fits.items()
    }
    return [
        {
            "method": method,
            "law": name,
            "series": len(positive),
            "location": float(parameters[-2]),
            "scale": float(parameters[-1]),
            "shape": float(parameters[0]) if len(parameters) > 2 else np.nan,
            "ks_statistic": ks_statistic(distribution.cdf(positive, *parameters)),
            "aic": aic[name],
            "best": name == min(aic, key=aic.__getitem__),
        }
        for name, (distribution, parameters, _) in fits.items()
    ]

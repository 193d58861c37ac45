"""The learned combination."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.arrays import Floats, known_mean
from lpf_core.cube import Cube
from lpf_core.plan import Plan


@dataclass(frozen=True)
class PanelWeights:
    pass


@dataclass(frozen=True)
class Blend:
    forecasts: Floats
    fitted: Floats
    weights: Floats


def learn_panel_weights(sample: Cube, plan: Plan) -> PanelWeights:
    return PanelWeights()


def blend(members: Cube, learned: PanelWeights) -> Blend:
    present = ~np.isnan(members.forecasts[..., 0])
    weights = present / present.sum(axis=1, keepdims=True).clip(1)
    return Blend(known_mean(members.forecasts, 1), known_mean(members.fitted[-1], 0), weights)


def weight_rows(members: Cube, blended: Blend, method: str) -> pl.DataFrame:
    series, columns = np.nonzero(blended.weights[:, :, -1])
    return pl.DataFrame(
        {
            "unique_id": members.panel.ids.gather(series),
            "member": pl.Series(members.methods).gather(columns),
            "weight": blended.weights[series, columns, -1],
        }
    ).with_columns(method=pl.lit(method))

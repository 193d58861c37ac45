"""The settings of a run. Each has one name: as a keyword, in lpf.toml and, with dashes, as a flag."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from lpf_core.decision_settings import DecisionSettings
from lpf_core.options import one_or_several
from lpf_core.panel.calendar import normal_freq

MAX_HORIZON = 1_000
MAX_ORIGINS = 1_000
MAX_SEASON_LENGTH = 10_000

Names = Annotated[tuple[str, ...], BeforeValidator(one_or_several)]
# A name, or a table that configures one: {name = "mine", model = "lp_ar", order = 6}.
Entries = Annotated[tuple[str | dict[str, Any], ...], BeforeValidator(one_or_several)]


class Settings(DecisionSettings):
    horizon: int | None = Field(
        None, ge=1, le=MAX_HORIZON, description="Periods to forecast. Default: by the frequency."
    )
    season_length: int | None = Field(
        None, ge=1, le=MAX_SEASON_LENGTH, description="Periods in a season; 1 for none. Default: by the frequency."
    )
    freq: str | None = Field(None, description="The frequency, such as 1h, 1d, 1w, 1mo, 1q or 1y. Default: inferred.")
    gaps: Literal["interpolate", "zero"] | None = Field(
        None, description="What a period with no value means. Default: chosen from the data."
    )
    duplicates: Literal["sum", "mean", "last"] | None = Field(
        None, description="How to merge rows for one series and period. Default: they are refused."
    )
    preset: Literal["default", "full"] = Field(
        "default", description="`full` runs all models, pools and combiners, as a study."
    )
    models: Entries | None = Field(
        None, description="The models to fit; `lpf models` lists them. Default: by the preset and each series' class."
    )
    pools: Names | None = Field(None, description="The pools to form of the models. Default: by the preset.")
    combiners: Entries | None = Field(None, description="The combiners to try on each pool. Default: by the preset.")
    published_method: str | None = Field(
        None, description="A method of the leaderboard to publish as `auto`. Default: the learned combination."
    )
    origins: int | None = Field(
        None, ge=0, le=MAX_ORIGINS, description="Past periods to forecast from; 0 for no backtest. Default: by horizon."
    )
    refit_every: int | None = Field(
        None, ge=1, description="Origins between refits; models are only updated between. Default: half the origins."
    )
    keep_backtests: Literal["auto", "all"] = Field("auto", description="The methods whose backtests are kept.")
    under_cost: float | None = Field(
        None, gt=0, description="The cost of a unit short, in units over. Above 1 it raises the published forecast."
    )
    non_negative: bool = Field(True, description="Give no negative forecast to a series that was never negative.")
    workers: int | None = Field(None, ge=1, description="Batches worked on at once. Default: one for each core.")
    batch_size: int | None = Field(None, ge=1, description="Series in a batch. Default: by their size.")
    runner: Literal["threads", "dask"] = Field("threads", description="Where the flow's tasks run.")
    store: Path = Field(Path("lpf_store"), description="The folder that holds the runs and the warehouse.")

    @field_validator("freq")
    @classmethod
    def _known_freq(cls, freq: str | None) -> str | None:
        if freq is not None:
            normal_freq(freq)
        return freq

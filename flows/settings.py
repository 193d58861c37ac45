"""The settings of the commands and of the flow: those of the mathematics, of reading, and of the store."""

from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from lpf_core.errors import InputError
from warehouse.readers.inputs import InputSettings
from warehouse.store.retention import Retention

_KEPT = Retention()


def _with_lone_values(schema: dict[str, Any]) -> None:
    """Prefect checks a deployment against the schema, so that must admit a lone value where the settings do."""
    for field in schema["properties"].values():
        kinds = field.get("anyOf") or [{key: field[key] for key in field.keys() - {"title", "description", "default"}}]
        if any(kind.get("type") in ("array", "object") for kind in kinds):
            for key in kinds[0]:
                field.pop(key, None)
            field["anyOf"] = [*kinds, {"type": "number"}, {"type": "string"}, {"type": "array"}, {"type": "object"}]


class RunSettings(InputSettings):
    """What to read, how to forecast it, and where to keep the results. All have defaults."""

    model_config = ConfigDict(json_schema_extra=_with_lone_values)

    password_secret: str | None = Field(
        None, description="The name of a Prefect Secret block that holds the password of the database."
    )
    force: bool = Field(False, description="Estimate everything, even if input and settings are those of the last run.")
    scheduler: str | None = Field(
        None, description="The address of a Dask scheduler, for the runner `dask`. Default: a local cluster."
    )
    keep_runs: int | None = Field(
        None, ge=1, description=f"Runs whose forecasts are kept. The store remembers it. Default: {_KEPT.keep_runs}."
    )
    keep_details: int | None = Field(
        None, ge=1, description=f"Runs kept with all tables. The store remembers it. Default: {_KEPT.keep_details}."
    )

    @model_validator(mode="after")
    def _scheduler_needs_dask(self) -> Self:
        if self.scheduler and self.runner != "dask":
            raise InputError("A scheduler's address is for Dask. Add --runner dask, or leave out --scheduler.")
        return self

    def retention(self, stored: Retention) -> Retention:
        return stored.model_copy(update=self.model_dump(include=set(Retention.model_fields), exclude_none=True))

"""The settings of the commands and of the flow: those of the mathematics, of reading, and of the store."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from lpf_core.errors import InputError
from warehouse.readers.addresses import is_postgresql, is_s3, without_password
from warehouse.readers.inputs import InputSettings
from warehouse.readers.locations import Location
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


def _place(given: Path | str) -> Path | str:
    """A folder is made absolute, as a later command may deliver to it from another."""
    text = without_password(str(given))
    if is_postgresql(text):
        if not find_spec("adbc_driver_postgresql"):
            raise InputError("PostgreSQL needs an extra. In lpf's source folder: pip install '.[databases]'")
        return text
    if is_s3(text):
        Location.of(text)
        return text
    if "://" in text or not text.strip():
        raise ValueError("give a folder, or an address that starts with s3:// or postgresql://")
    return Path(text).expanduser().absolute()


def _one_or_many(given: Any) -> Any:
    return (given,) if isinstance(given, str | Path) else given or ()


Place = Annotated[Path | str, AfterValidator(_place)]


class RunSettings(InputSettings):
    """What to read, how to forecast it, and where to keep the results. All have defaults."""

    model_config = ConfigDict(json_schema_extra=_with_lone_values)

    password_secret: str | None = Field(
        None, description="The name of a Prefect Secret block that holds the password of the first database."
    )
    publish_to: Annotated[tuple[Place, ...], BeforeValidator(_one_or_many)] = Field(
        (),
        description="A further place for the latest results: a postgresql:// or s3:// address, or a folder. "
        "Repeat it for several.",
    )
    work_dir: Place | None = Field(
        None, description="Where the batches wait between steps: a folder or an s3:// prefix. Default: in the store."
    )
    timeout_minutes: float = Field(720, gt=0, description="The minutes after which a run is stopped as failed.")
    prune: bool = Field(False, description="After the run, delete the files that the retention no longer keeps.")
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
    def _fit_together(self) -> Self:
        if self.scheduler and self.runner != "dask":
            raise InputError("A scheduler's address is for Dask. Add --runner dask, or leave out --scheduler.")
        if is_postgresql(str(self.work_dir)):
            raise InputError("work_dir cannot be a database. Give a folder or an s3:// prefix.")
        return self

    def retention(self, stored: Retention) -> Retention:
        return stored.model_copy(update=self.model_dump(include=set(Retention.model_fields), exclude_none=True))

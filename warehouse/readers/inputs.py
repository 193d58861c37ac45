"""The files that the settings name, read as the settings say."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs import INPUT_TABLES
from lpf_core.options import Options
from lpf_core.settings import Settings
from warehouse.readers.addresses import is_path, without_password
from warehouse.readers.options import ReadOptions
from warehouse.readers.reading import read_input


def _path_or_database(given: Path | str) -> Path | str:
    if isinstance(given, str):
        return Path(without_password(given)) if is_path(given) else without_password(given)
    return given


def _one_as_itself(given: Any) -> Any:
    return given[0] if isinstance(given, list | tuple) and len(given) == 1 else given


# A file, an address in S3 or of a database, or a query on the database of the history
SideFile = Annotated[Path | str, AfterValidator(_path_or_database)]
SideFiles = Annotated[SideFile | tuple[SideFile, ...] | None, BeforeValidator(_one_as_itself)]

_FILES: dict[str, Any] = {
    name: (SideFiles, Field(None, description=f"A file of {table.holds}. Repeat it for several."))
    if table.exported
    else (SideFile | None, Field(None, description=f"A file of {table.holds}."))
    for name, table in INPUT_TABLES.items()
}
_SideFileSettings: Any = create_model("SideFileSettings", __base__=Options, **_FILES)


class InputSettings(_SideFileSettings, ReadOptions, Settings):
    """What to read, and how to forecast it. Each input table has a setting that names its file."""

    append: bool = Field(False, description="Add the input to the stored history. Restated values are corrections.")

    @property
    def side_files(self) -> dict[str, tuple[Path | str, ...]]:
        given = {name: files for name in INPUT_TABLES if (files := getattr(self, name))}
        return {name: files if isinstance(files, tuple) else (files,) for name, files in given.items()}

    def for_the_mathematics(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in self.model_fields_set & Settings.model_fields.keys()})


def read_whole(
    inputs: Sequence[str], settings: InputSettings, possible_keys: Sequence[str] = ()
) -> tuple[Ingested, tuple[str, ...]]:
    """The series, with those of the `possible_keys` that they have as labels, and notes on how they were read."""
    reading = read_input(
        inputs,
        settings,
        freq=settings.freq,
        duplicates=settings.duplicates,
        gaps=settings.gaps,
        in_stock=settings.in_stock,
        extras=settings.extra_columns(possible_keys),
        as_of=settings.as_of,
        where=settings.where,
        strict=settings.strict,
        week_ending=settings.week_ending,
    )
    return reading.ingested, tuple(reading.report.lines())

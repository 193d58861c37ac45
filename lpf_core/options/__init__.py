"""Validated, frozen options: the base of the settings, the models and the combiners."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from lpf_core.errors import InputError, unknown_name


class Options(BaseModel):
    """A frozen set of named, validated values."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, given: Mapping[str, Any], kind: str = "setting") -> Self:
        """Validate what a user gave. `kind` is what a key is called in the message of the InputError."""
        for name in given:
            if name not in cls.model_fields:
                raise unknown_name(kind, name, cls.model_fields)
        try:
            return cls(**given)
        except ValidationError as error:
            raise InputError(_explain(error, kind)) from None


def one_or_several(given: Any) -> list[Any]:
    """A lone value, any collection, or text with commas, as a list."""
    entries = given if isinstance(given, Iterable) and not isinstance(given, str | dict) else [given]
    parts = [part for entry in entries for part in (entry.split(",") if isinstance(entry, str) else [entry])]
    return [part.strip() if isinstance(part, str) else part for part in parts]


def _explain(invalid: ValidationError, kind: str) -> str:
    errors = invalid.errors()
    for error in errors:
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            return str(cause)
    place = errors[0]["loc"][:1]
    # A union of types reports one error for each alternative.
    hints = dict.fromkeys(e["msg"].removeprefix("Value error, ") for e in errors if e["loc"][:1] == place)
    hint = "; or ".join(text[0].lower() + text[1:] for text in hints).rstrip(".")
    return f"Bad {kind} {place[0]} = {errors[0]['input']!r}: {hint}." if place else f"Bad {kind}: {hint}."

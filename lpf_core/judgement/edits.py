"""A planner's edits: changes to forecasts and orders that a store keeps, and that every later run applies."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from typing import Annotated, Literal, NamedTuple, TypeVar

import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from lpf_core.panel.calendar import Calendar

Period = int | date | datetime  # of the type of `ds`


class _Stored(BaseModel):
    """A part of the record. A field that a later release adds needs a default, so that it can read this one's."""

    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)


class _Edit(_Stored):
    """What every edit has. It gets its number, from 1, and the rest when it is saved."""

    edit_id: int = 0
    made_at: datetime | None = None
    made_by: str = ""
    reason: str = ""


class Override(_Edit):
    """A value or a factor for each period of a span. `labels` names a series by `unique_id`, a group, or the total."""

    kind: Literal["override"] = "override"
    labels: dict[str, str]
    start: Period
    end: Period
    value: float | None = None
    factor: float | None = None

    def __str__(self) -> str:
        names = (repr(label) if key == "unique_id" else f"{key} {label!r}" for key, label in self.labels.items())
        whose = " and ".join(names) or "the total"
        span = f"for {self.start}" if self.start == self.end else f"from {self.start} to {self.end}"
        if self.factor is None:
            return f"Set the forecast of {whose} to {figure(self.value or 0)} a period {span}"
        return f"Multiply the forecast of {whose} by {figure(self.factor)} {span}"


class Correction(_Edit):
    """The demand of a past period."""

    kind: Literal["correction"] = "correction"
    unique_id: str
    ds: Period
    value: float

    def __str__(self) -> str:
        return f"Correct the demand of {self.unique_id!r} for {self.ds} to {figure(self.value)}"


class FirmOrder(_Edit):
    """The quantity of an item's order on one day, which no plan may change."""

    kind: Literal["firm_order"] = "firm_order"
    unique_id: str
    order_date: Period
    delivery_date: Period
    quantity: float

    def __str__(self) -> str:
        return f"Order {figure(self.quantity)} of {self.unique_id!r} on {self.order_date}"


class SentLine(_Stored):
    """A line of a sent order. The item's orders that were open before it are kept, to tell it from them later."""

    unique_id: str
    quantity: float
    delivery_date: Period
    unit_cost: float | None = None
    open_before: tuple[tuple[float, Period | None], ...] = ()  # the quantity and the due date of each
    undated_before: float = 0.0


class SentOrder(_Edit):
    """A purchase order that has gone to its supplier."""

    kind: Literal["sent_order"] = "sent_order"
    supplier: str | None
    order_date: Period
    lines: tuple[SentLine, ...]

    def __str__(self) -> str:
        whose = "for items without a supplier" if self.supplier is None else f"to {self.supplier!r}"
        return f"Mark the order of {self.order_date} {whose} as sent"


class Snooze(_Edit):
    """An alert that is put off."""

    kind: Literal["snooze"] = "snooze"
    alert: str
    unique_id: str | None
    until: datetime

    def __str__(self) -> str:
        whose = "" if self.unique_id is None else f" of {self.unique_id!r}"
        return f"Put off the alert {self.alert}{whose} until {self.until:%Y-%m-%d}"


class Undo(_Edit):
    """The withdrawal of an earlier edit."""

    kind: Literal["undo"] = "undo"
    undoes: int

    def __str__(self) -> str:
        return f"Undo edit {self.undoes}"


Edit = Annotated[Override | Correction | FirmOrder | SentOrder | Snooze | Undo, Field(discriminator="kind")]
_Kind = TypeVar("_Kind", bound=_Edit)


class EditStatus(NamedTuple):
    """What a run has made of an edit. One that `needs_attention` raises an alert."""

    edit_id: int
    status: Literal["applied", "past", "waiting", "unused"]
    message: str | None = None
    unique_id: str | None = None
    needs_attention: bool = False


def in_force(edits: Sequence[Edit], kind: type[_Kind]) -> list[_Kind]:
    """The edits of a kind that are not undone, oldest first."""
    undone = {edit.undoes for edit in edits if isinstance(edit, Undo)}
    return [edit for edit in edits if isinstance(edit, kind) and edit.edit_id not in undone]


def as_periods(values: Iterable[Period | None], calendar: Calendar) -> pl.Series:
    plain = [each.astimezone(UTC) if isinstance(each, datetime) and each.tzinfo else each for each in values]
    return pl.Series("ds", plain).cast(calendar.dtype)


def figure(number: float) -> str:
    return f"{number:,.3f}".rstrip("0").rstrip(".")

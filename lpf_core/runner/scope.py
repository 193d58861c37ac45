"""The series whose plans an edit bears on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.judgement.edits import Correction, Edit, FirmOrder, Override, SentOrder
from lpf_core.judgement.overrides import series_labelled
from lpf_core.judgement.placement import Overrides
from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.purchasing.joint_orders import JOINT_SUPPLIER
from lpf_core.runner.plan_inputs import PlanInputs

_QUICK = 300  # series, which are planned in about a second


class Scope(NamedTuple):
    """The series to plan again. It `is_exact` if a run would change no others."""

    series: Ints
    is_exact: bool


def scope_of(inputs: PlanInputs, changed: Sequence[Edit], overrides: Overrides | None) -> Scope:
    """The edits' own series, and those that share a budget or an override with them, if they are few."""
    own = bound_series(inputs, changed)
    moved = own
    if inputs.budget is not None and own.any():
        moved = np.ones(len(own), dtype=np.bool_)
    elif overrides and any(isinstance(edit, Override | Correction) for edit in changed):
        moved = _with_bound(inputs, _with_overridden(_named(inputs, changed), overrides))
    is_exact = bool(moved.sum() <= max(_QUICK, own.sum()))
    return Scope(np.flatnonzero(moved if is_exact else own), is_exact)


def bound_series(inputs: PlanInputs, edits: Sequence[Edit]) -> Bools:
    """The series that the edits name, and those that cannot be planned apart from them."""
    return _with_bound(inputs, _named(inputs, edits))


def _named(inputs: PlanInputs, edits: Sequence[Edit]) -> Bools:
    is_named = np.zeros(inputs.labels.height, dtype=np.bool_)
    ids = []
    for edit in edits:
        if isinstance(edit, Override):
            is_named[series_labelled(inputs.labels, edit.labels)] = True
        elif isinstance(edit, FirmOrder | Correction):
            ids.append(edit.unique_id)
        elif isinstance(edit, SentOrder):
            ids += [line.unique_id for line in edit.lines]
            ids += inputs.stock.filter(pl.col("supplier") == pl.lit(edit.supplier, pl.String))["unique_id"].to_list()
    return is_named | inputs.labels["unique_id"].is_in(ids).to_numpy()


def _with_overridden(chosen: Bools, overrides: Overrides) -> Bools:
    """The series, and all that overrides of groups tie to them."""
    while True:
        wider = chosen | (overrides.members.T @ (overrides.members @ chosen > 0) > 0)
        if wider.sum() == chosen.sum():
            return chosen
        chosen = wider


def _with_bound(inputs: PlanInputs, chosen: Bools) -> Bools:
    """The series with the others of their joint orders, and with their predecessors and successors."""
    ids = inputs.labels["unique_id"]
    while True:
        found = [ids.filter(chosen)]
        is_chosen = pl.col("unique_id").is_in(found[0].implode())
        if inputs.joint_suppliers is not None:
            found.append(inputs.joint_suppliers.filter(is_chosen.any().over(JOINT_SUPPLIER))["unique_id"])
        if inputs.successions is not None:
            found += inputs.successions.filter(is_chosen | pl.col("other").is_in(found[0].implode())).get_columns()
        wider = ids.is_in(pl.concat(found).implode()).to_numpy()
        if wider.sum() == chosen.sum():
            return chosen
        chosen = wider

"""Which override gives way where they contradict each other: that of the table to an edit, and an edit to a later."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.judgement.placement import Overrides
from lpf_core.judgement.spreading import contradiction
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.tables.problems import EDIT, problem_rows


class Conflict(NamedTuple):
    """An override that gives way, and the one that holds in its place."""

    dropped: int
    kept: int


def conflicts_among(overrides: Overrides, chosen: Ints, targets: Floats, floored: Bools) -> list[Conflict]:
    """Those among some overrides of one period. Rows of the table that contradict each other are refused."""
    ranks = overrides.rows["edit_id"].fill_null(0).to_numpy()[overrides.applied[chosen]]
    sizes = np.diff(overrides.members.indptr)[chosen]
    left = np.arange(len(chosen))
    conflicts = []
    while len(clash := left[contradiction(overrides.members[chosen[left]], targets[left], floored)]):
        if not ranks[clash].any():
            raise InputError(overrides.refusal(chosen[clash]))
        kept = clash[ranks[clash].argmax()]
        dropped = clash[np.lexsort((np.abs(sizes[clash] - sizes[kept]), ranks[clash]))[0]]
        conflicts.append(Conflict(int(chosen[dropped]), int(chosen[kept])))
        left = left[left != dropped]
    return conflicts


def conflict_problems(overrides: Overrides, conflicts: Sequence[Conflict]) -> pl.DataFrame:
    """A problem for each override that gives way, unless a planner has only edited the same series again."""
    periods: dict[tuple[str | None, str], list[object]] = {}
    for conflict in conflicts:
        dropped, kept = (overrides.rows.row(int(overrides.applied[place]), named=True) for place in conflict)
        are_alike = not (overrides.members[[conflict.dropped]] != overrides.members[[conflict.kept]]).nnz
        if conflict.dropped == conflict.kept:
            message = f"Edit {kept['edit_id']} is not applied for {{}}, as no forecasts can add up to it."
        elif dropped["row"] is not None:
            message = (
                f"Edit {kept['edit_id']} and row {dropped['row']} of the overrides contradict each other for {{}}. "
                "The edit holds. Change the row, or undo the edit."
            )
        elif are_alike:
            continue
        else:
            message = (
                f"Edits {dropped['edit_id']} and {kept['edit_id']} contradict each other for {{}}. The later holds."
            )
        periods.setdefault((kept["unique_id"], message), []).append(kept["ds"])
    ids = pl.Series([unique_id for unique_id, _ in periods], dtype=pl.String)
    spans = {key: " to ".join(map(str, dict.fromkeys([dates[0], dates[-1]]))) for key, dates in periods.items()}
    return problem_rows(ids, None, EDIT, [message.format(span) for (_, message), span in spans.items()])

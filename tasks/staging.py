"""The input of a run, cut into batches in its workspace."""

from dataclasses import dataclass

import polars as pl

from lpf_core.batches import sample_panel, split
from lpf_core.panel.ingest import Ingested
from lpf_core.plan import Plan
from warehouse.history import save_input
from warehouse.workspace import Workspace

STAGED = "split"


@dataclass(frozen=True)
class Outline:
    plan: Plan
    batches: range


def stage_input(work: Workspace, ingested: Ingested, items: pl.DataFrame | None, plan: Plan) -> None:
    work.create()
    number = 0
    for number, batch in enumerate(split(ingested, items, plan), 1):
        work.put("series", batch, number)
    work.put("sample", sample_panel(ingested.panel, plan))
    work.put("outline", Outline(plan, range(1, number + 1)))
    save_input(ingested, work)
    work.mark_done(STAGED)

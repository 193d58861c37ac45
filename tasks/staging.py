"""The input of a run, cut into batches in its workspace."""

from dataclasses import dataclass

import polars as pl

from lpf_core.ingest.batches import sample_panel, split
from lpf_core.ingest.to_panel import Ingested
from lpf_core.runner.planning import Plan
from warehouse.store.history import save_input
from warehouse.store.workspace import Workspace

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

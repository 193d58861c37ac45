"""The first task of a run: from the user's files to Parquet."""

from collections.abc import Sequence
from pathlib import Path

from lpf_core.backtest.plan import Plan
from lpf_core.pipeline import STEPS
from lpf_core.runner.execution import INGEST, Pipeline
from tasks.retries import retried_task
from warehouse.readers.inputs import InputSettings
from warehouse.store import Store
from warehouse.store.history import save_input
from warehouse.store.input import check_input
from warehouse.store.records import Dataset
from warehouse.store.workspace import FileWorkspace


@retried_task(INGEST)
def ingest(inputs: Sequence[str], settings: InputSettings, folder: Path) -> tuple[Dataset, tuple[str, ...], Plan]:
    """Read and check the input, and write it to a workspace in batches, which are all that later tasks read.

    Returns what was read, the notes on it, and the plan.
    """
    checked = check_input(inputs, settings, Store.at(settings.store))
    work = FileWorkspace(folder)
    folder.mkdir(exist_ok=True)
    Pipeline.of(STEPS, checked.inputs.plan).load(work, checked.inputs)
    save_input(checked.inputs.ingested, work)
    return checked.dataset, checked.notes, checked.inputs.plan

"""The first task of a run: from the user's files to Parquet."""

from collections.abc import Sequence
from pathlib import Path

from lpf_core.pipeline import STEPS
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.inputs import Inputs
from lpf_core.runner.wiring import INGEST
from lpf_core.runner.workspace import Key
from tasks.retries import retried_task
from warehouse.readers.inputs import InputSettings
from warehouse.store import Store
from warehouse.store.history import save_input
from warehouse.store.input import check_input
from warehouse.store.records import Dataset
from warehouse.store.stored_forecast import read_manifest, take_over
from warehouse.store.workspace import FileWorkspace

PIPELINE = Key("pipeline", INGEST)


@retried_task(INGEST)
def ingest(
    inputs: Sequence[str], settings: InputSettings, folder: Path, may_reuse: bool
) -> tuple[Dataset, tuple[str, ...], Pipeline]:
    """Read and check the input, and write it to a workspace in batches, which are all that later tasks read.

    Returns what was read, the notes on it, and the steps to take.
    """
    store = Store.at(settings.store)
    checked = check_input(inputs, settings, store)
    work = FileWorkspace(folder)
    folder.mkdir(exist_ok=True)
    latest = store.latest() if may_reuse else None
    pipeline = _plan_only(checked.inputs, store.folder(latest.run_id), work) if latest else None
    pipeline = pipeline or Pipeline(STEPS, checked.inputs)
    pipeline.load(work, checked.inputs)
    work.put(PIPELINE, pipeline)
    save_input(checked.inputs.ingested, work, checked.inputs.heirs)
    return checked.dataset, checked.notes, pipeline


def _plan_only(inputs: Inputs, run_folder: Path, work: FileWorkspace) -> Pipeline | None:
    """The steps that are left if an earlier run's forecast still holds. What it has is put into the workspace."""
    manifest = read_manifest(run_folder)
    if manifest is None:
        return None
    pipeline = Pipeline(STEPS, inputs, earlier=manifest.provenance)
    return pipeline if pipeline.reused and take_over(run_folder, manifest, pipeline.reused, work) else None

"""The first task of a run: from the user's files to Parquet."""

import logging
import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from lpf_core.pipeline import STEPS
from lpf_core.runner.execution import Pipeline
from lpf_core.runner.inputs import Inputs
from lpf_core.runner.updates import NextRun, next_run
from lpf_core.runner.wiring import INGEST
from lpf_core.runner.workspace import Key
from tasks.retries import retried_task
from warehouse.readers.inputs import InputSettings
from warehouse.store import Store
from warehouse.store.history import save_input
from warehouse.store.input import check_input
from warehouse.store.records import Dataset
from warehouse.store.stored_forecast import PLAN_INPUTS, DamagedError, read_manifest, read_stored, take_over
from warehouse.store.workspace import FileWorkspace

PIPELINE = Key("pipeline", INGEST)

log = logging.getLogger("lpf")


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
    following = _following(store.folder(latest.run_id), checked.inputs, work) if latest else None
    pipeline, _, notes = following or _loaded(NextRun(Pipeline(STEPS, checked.inputs), checked.inputs), work)
    work.put(PIPELINE, pipeline)
    work.put(PLAN_INPUTS, checked.inputs.plan)
    save_input(checked.inputs.ingested, work, checked.inputs.heirs)
    for note in notes:
        log.info(note)
    return checked.dataset, (*checked.notes, *notes), pipeline


def _following(run_folder: Path, inputs: Inputs, work: FileWorkspace) -> NextRun | None:
    """The run that goes on from an earlier one, with what that has for it in the workspace. None if it has nothing."""
    manifest = read_manifest(run_folder)
    if manifest is None:
        if inputs.spec.stores_estimates:
            log.info("Everything is estimated again, as the last run stored nothing that this release can use.")
        return None
    try:
        run = next_run(STEPS, inputs, manifest.provenance, partial(read_stored, run_folder, manifest))
        take_over(run_folder, manifest, run.pipeline.reused, work)
        return _loaded(run, work)
    except DamagedError as error:
        log.warning(error)
        shutil.rmtree(work.path)
        work.path.mkdir()
        return None


def _loaded(run: NextRun, work: FileWorkspace) -> NextRun:
    run.pipeline.load(work, run.inputs)
    return run

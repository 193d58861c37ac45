"""The task that takes a step of the pipeline."""

from pathlib import Path

from prefect import Task

from lpf_core.runner.execution import Pipeline
from lpf_core.runner.step import Step
from tasks.process_pool import call
from tasks.retries import retried_task
from warehouse.store.workspace import FileWorkspace


def task_for(step: Step) -> Task[..., float]:
    """The task of a step. Its runs are named like `fit batch 12`."""
    return retried_task(step.name, step.name + " batch {batch}" * (step.scope == "batch"))(_run_step)


def _run_step(pipeline: Pipeline, step: Step, folder: Path, batch: int, processes: int) -> float:
    return call(processes if batch else 0, pipeline.run, step, FileWorkspace(folder), batch)

"""A list of steps that does not fit together is refused when it is built."""

from typing import Annotated

import polars as pl
import pytest

from lpf_core.backtest.cube import Cube
from lpf_core.combine.steps import Weighting
from lpf_core.dataflow import BySeries, Sample, TableRows, WholeTable
from lpf_core.drivers.design import Drivers
from lpf_core.panel.panel import Panel, Uplifts
from lpf_core.purchasing.proposals import Proposal
from lpf_core.runner.step import Step, WiringError, for_groups
from tests.lpf_core.steps import steps_with

Problems = Annotated[TableRows, "problems"]


def misspelt(pannel: Panel | None) -> Problems: ...
def too_early(weighting: Weighting) -> Problems: ...
def of_another_type(panel: Cube) -> Problems: ...
def of_a_step_that_may_be_left_out(uplifts: Uplifts) -> Problems: ...
def of_an_input_that_may_be_absent(drivers: Drivers) -> Problems: ...
def of_a_table_that_may_be_absent(items: pl.DataFrame) -> Problems: ...
def of_the_cube(cube: Cube) -> Problems: ...
def of_a_batch_and_the_sample(panel: Panel, spans: Sample[pl.DataFrame]) -> Problems: ...
def of_a_sample_of_one(weighting: Sample[Weighting]) -> Problems: ...
def of_a_sample_that_cannot_be_cut(proposals: Sample[list[Proposal]]) -> Problems: ...
def of_no_table(acuracy: WholeTable) -> Problems: ...
def without_a_type(panel) -> Problems: ...
def without_a_name(panel: Panel) -> Panel: ...
def to_no_table(panel: Panel) -> Annotated[TableRows, "notes"]: ...
def to_a_table_as_a_value(panel: Panel) -> Annotated[pl.DataFrame, "problems"]: ...
def to_all_from_one_batch(panel: Panel) -> Annotated[BySeries[pl.DataFrame], "notes"]: ...


@pytest.mark.parametrize(
    ("before", "step", "message"),
    [
        ("fit", Step("new", misspelt), "takes 'pannel', which is no input.*Did you mean 'panel'"),
        ("fit", Step("new", too_early), "takes 'weighting', which is no input, and which no step before it gives"),
        ("fit", Step("new", of_another_type), "takes 'panel' as .*Cube.*, and 'clean' gives .*Panel"),
        ("fit", Step("new", of_a_step_that_may_be_left_out), "takes 'uplifts', which some runs lack"),
        ("fit", Step("new", of_an_input_that_may_be_absent), "takes 'drivers', which some runs lack"),
        ("fit", Step("new", of_a_table_that_may_be_absent), "takes 'items', which some runs lack"),
        ("fit", Step("new", of_a_table_that_may_be_absent, when="item"), "waits for 'item'"),
        ("order", Step("new", of_the_cube), "The plan sees only what the forecast has stored"),
        ("combine", for_groups(Step("new", of_the_cube)), "takes 'cube', which is no input"),
        ("fit", Step("new", of_a_batch_and_the_sample), "is called once for the run, and 'panel' comes in batches"),
        ("combine", Step("new", of_a_sample_of_one), "gives one for the whole run"),
        ("project stock", Step("new", of_a_sample_that_cannot_be_cut), "has no method take"),
        ("fit", Step("new", of_a_step_that_may_be_left_out, "drivers", batched_by="shop"), "has no method concat"),
        ("rank", Step("new", of_no_table), "no result table has that name"),
        ("fit", Step("new", without_a_type), "'panel' of without_a_type has no type"),
        ("fit", Step("new", without_a_name), "does not name what it gives"),
        ("fit", Step("new", to_no_table), "gives rows of 'notes', which is no result table"),
        ("fit", Step("new", to_a_table_as_a_value), "Annotate that as TableRows"),
        ("fit", Step("new", to_all_from_one_batch), "sees one batch"),
        ("rank", Step("fit", of_the_cube), "Two steps are named 'fit'"),
    ],
)
def test_a_fault_is_named_when_the_list_is_built(before, step, message):
    with pytest.raises(WiringError, match=message):
        steps_with(before, step)


def test_a_step_may_rely_on_what_comes_under_its_own_conditions():
    steps = steps_with("fit", Step("new", of_a_step_that_may_be_left_out, when="drivers"))
    (wired,) = (each for each in steps.wired if each.name == "new")
    assert [value.writer for _, value in wired.reads()] == ["fit effects"]

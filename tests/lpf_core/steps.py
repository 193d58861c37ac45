"""The list of steps with one more, as a developer would add it."""

from typing import Annotated

import pytest

from lpf_core import api
from lpf_core.backtest.cube import Cube
from lpf_core.combine.steps import Weighting
from lpf_core.dataflow import TableRows
from lpf_core.pipeline import FORECAST, PLAN
from lpf_core.runner.checks import check_inputs
from lpf_core.runner.step import Step
from lpf_core.runner.wiring import Steps
from lpf_core.spec.run_spec import RunSpec


def steps_with(before, *added):
    def half(steps):
        return [each for step in steps for each in ([*added, step] if step.name == before else [step])]

    return Steps(half(FORECAST), half(PLAN))


def combined(ingested, settings):
    """The first batch's cube, the weighting and the spec, as they are when the forecast is stored."""
    seen = []

    def look(cube: Cube, weighting: Weighting, spec: RunSpec) -> Annotated[TableRows, "observations"]:
        seen.append((cube, weighting, spec))
        return []

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(api, "STEPS", steps_with("store forecast", Step("look", look)))
        api.run_in_memory(check_inputs(ingested, settings, {}), ["observations"])
    return seen[0]

import re
import tomllib
from pkgutil import resolve_name

import pytest

from docs.generate import FOLDER, pages
from flows.settings import RunSettings
from lpf_core import forecast
from tests.stores import sales


@pytest.fixture(scope="module")
def generated():
    return pages()


@pytest.mark.parametrize("name", ["warehouse.md", "settings.md", "models.md", "steps.md"])
def test_the_page_is_up_to_date(generated, name):
    fresh = (FOLDER / name).read_text(encoding="utf-8") == generated[name]
    assert fresh, f"docs/reference/{name} is stale. Run: python -m docs.generate"


def test_every_table_view_column_setting_and_model_has_a_meaning(generated):
    headings = ("meaning", "one row is", "what it is", "what it does", "its members")
    checked = 0
    text = generated["warehouse.md"] + generated["settings.md"] + generated["models.md"]
    for table in re.findall(r"(?:^\|.*\n)+", text, flags=re.MULTILINE):
        head, _, *rows = ([cell.strip() for cell in re.split(r"(?<!\\)\|", line)] for line in table.splitlines())
        for place in (head.index(heading) for heading in headings if heading in head):
            assert [row[1] for row in rows if not row[place]] == []
            checked += len(rows)
    assert checked > 400


def test_every_setting_is_listed_once(generated):
    listed = re.findall(r"^\| \[?`(\w+)`", generated["settings.md"], flags=re.MULTILINE)
    assert sorted(listed) == sorted(RunSettings.model_fields)


@pytest.mark.parametrize("name", ["settings.md", "models.md"])
def test_the_example_settings_work(generated, name):
    settings = tomllib.loads(re.search(r"```toml\n(.*?)```", generated[name], flags=re.DOTALL)[1])
    RunSettings.parse(settings)
    settings.pop("id", None)
    assert "short_ar" in forecast(sales(2), origins=3, **settings).method_forecasts["method"]


LIMITS = {
    "series": "lpf_core.ingest.limits:MAX_SERIES",
    "periods in a series": "lpf_core.ingest.limits:MAX_SERIES_LENGTH",
    "periods in all": "lpf_core.ingest.limits:MAX_VALUES",
    "columns": "lpf_core.ingest.limits:MAX_COLUMNS",
    "rows above the end of the header": "warehouse.readers.header:HEAD_ROWS",
    "horizon, origins": "lpf_core.settings:MAX_HORIZON",
    "season length": "lpf_core.settings:MAX_SEASON_LENGTH",
    "lead time, review period": "lpf_core.settings:MAX_LEAD_TIME",
    "attributes of the items": "lpf_core.inputs.attributes:MOST_ATTRIBUTES",
    "drivers": "lpf_core.drivers.checks:MOST_EFFECTS",
    "categories of one driver": "lpf_core.drivers.columns:_MOST_CATEGORIES",
    "events": "lpf_core.drivers.event_calendars:_MOST_EVENTS",
    "sources of outside forecasts": "lpf_core.judgement.outside:_MOST_SOURCES",
    "levels of a hierarchy": "lpf_core.settings:_MOST_LEVELS",
}


def test_the_table_of_limits_has_the_figures_of_the_code():
    page = (FOLDER / "input.md").read_text()
    for row, constant in LIMITS.items():
        assert re.search(rf"^\| {row} \| {resolve_name(constant):,}[ ;]", page, re.M), row

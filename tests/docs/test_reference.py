import re
import tomllib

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

"""The examples of the README and the manual, run as written."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from docs.examples import FOLDER, PAGES, make_shop, with_outputs
from flows.cli import main
from flows.cli import shop as simulated
from lpf_core.models import Windows
from tests.dashboard_pages import TABS, drawn, errors
from tests.processes import client_of
from tests.stores import query
from warehouse.dashboard.drawing.site import TITLES
from warehouse.store import Store

ROOT = FOLDER.parent
WITH_EXAMPLES = [page for page in PAGES if re.search(r"^```(console|text)$", page.read_text(), re.M)]


def named(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(scope="module")
def shop(tmp_path_factory, env):
    with client_of(env):
        return make_shop(tmp_path_factory.mktemp("manual"))


def assert_reads_alike(printed, shown):
    """The same words, and numbers that differ by no more than another processor's rounding may bring about."""
    printed, shown = (re.split(r"(-?\d+\.?\d*)", re.sub(r"( |-(?=-))+", " ", text)) for text in (printed, shown))
    assert printed[::2] == shown[::2]
    assert list(map(float, printed[1::2])) == pytest.approx(list(map(float, shown[1::2])), rel=0.02, abs=0.11)


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=named)
@pytest.mark.long
def test_the_examples_print_what_the_page_shows(page, shop, env):
    with client_of(env):
        assert_reads_alike(with_outputs(page.read_text(), shop), page.read_text())


@pytest.mark.parametrize("page", sorted(FOLDER.glob("how-to/*.md")), ids=named)
def test_each_how_to_opens_with_a_command_and_its_output(page):
    assert re.search(r"```console\n\$ lpf .*\n(?!Error|```)", page.read_text().partition("\n## ")[0])


@pytest.mark.long
def test_the_shop_has_all_that_it_promises_and_lpf_finds_its_effects(shop):
    store = Store.at(shop / "store")
    effects = dict(query(store, "SELECT driver, avg(effect) FROM effects GROUP BY driver").rows())
    assert (effects["Price"], effects["Promotion"]) == pytest.approx(
        (simulated.ELASTICITY, simulated.PROMOTION_UPLIFT), rel=0.1
    )
    for name in ("adjustments", "group_forecasts", "applied_overrides", "stock_projections WHERE arrivals > 0"):
        assert not query(store, f"FROM {name}").is_empty()
    wanted, budget, spent = query(store, "SELECT wanted, budget, spent FROM budgets").row(0)
    assert wanted > budget >= spent
    for page in [*(drawn(store, title) for title in TITLES), *(drawn(store, "Series", tab=tab) for tab in TABS)]:
        assert not errors(page)


def test_the_shop_is_not_written_over_other_files(tmp_path, capsys):
    pl.DataFrame({"mine": [1]}).write_csv(tmp_path / "sales.csv")
    assert main(["demo", "--shop", "--store", str(tmp_path)]) == 2
    assert "another folder" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [Path(tmp_path, "sales.csv")]


def test_the_example_of_a_new_model():
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", (FOLDER / "architecture.md").read_text(), re.S)[1], names)
    model, windows = names["RecentMedian"](periods=3), Windows.of([[9, 9, 1, 5, 2]])
    np.testing.assert_array_equal(model.forecast(model.fit(windows), windows, 2), [[2, 2]])


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("deployments/**/*.md"))], ids=named)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor

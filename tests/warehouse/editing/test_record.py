"""Two planners at once, a run under way or a kill lose no edit."""

import signal
import subprocess
import sys

import pytest

from flows.cli import main
from lpf_core.errors import InputError
from lpf_core.judgement.edits import FirmOrder, Undo
from tests.planners import ACME, MONDAY, Business, current, draft_of, make, sending, week
from tests.stores import InThisThread, query
from warehouse.dashboard.editing.saving import save
from warehouse.store import Store
from warehouse.store.edits import read_edits

_PLANNER = """
import sys
from itertools import count
from pathlib import Path
from lpf_core.judgement.edits import Correction
from warehouse.store import Store
from warehouse.store.edits import append_edit, edits_locked

store = Store(Path(sys.argv[1]))
for number in count():
    with edits_locked(store):
        saved = append_edit(store, Correction(unique_id="x" * 20_000, ds=number, value=1, made_by=sys.argv[2]))
    print(saved.edit_id, flush=True)
"""


def firm(unique_id, quantity):
    return FirmOrder(unique_id=unique_id, order_date=MONDAY, delivery_date=week(2), quantity=quantity)


def test_all_that_two_planners_were_told_is_saved_outlives_their_kill(tmp_path):
    planners = {
        name: subprocess.Popen([sys.executable, "-c", _PLANNER, tmp_path, name], stdout=subprocess.PIPE, text=True)
        for name in ("Ana", "Ben")
    }
    told = {name: [process.stdout.readline() for _ in range(20)] for name, process in planners.items()}
    for name, process in planners.items():
        process.send_signal(signal.SIGKILL)
        told[name] += process.stdout.readlines()
        process.communicate()
    edits = read_edits(Store(tmp_path))
    for name, numbers in told.items():
        assert [(edits[int(number) - 1].made_by, edits[int(number) - 1].ds) for number in numbers] == [
            (name, place) for place in range(len(numbers))
        ]


def test_a_line_that_a_crash_has_cut_is_no_edit_and_a_damaged_one_stops_the_run(tmp_path):
    business = Business(tmp_path)
    store = business.run()
    make(store, firm("1004", 6))
    whole = store.edits.read_bytes()
    store.edits.write_bytes(whole + whole[:40])
    make(store, firm("1005", 12))
    assert [edit.unique_id for edit in read_edits(store)] == ["1004", "1005"]
    assert store.edits.read_bytes().startswith(whole)
    store.edits.write_bytes(store.edits.read_bytes().removeprefix(whole))
    with pytest.raises(InputError, match=r"Line 1 of .* is not edit 1"):
        business.run()


def test_an_edit_during_a_run_shows_on_its_results_and_the_next_run_takes_it_in(tmp_path):
    business = Business(tmp_path)
    store = business.run()

    class Interrupted(InThisThread):
        def run(self, chains):
            if not read_edits(store):
                make(store, sending(ACME))
            return super().run(chains)

    business.run(1, executor=Interrupted())
    sent = read_edits(store)[0].lines[0]
    assert query(store, "SELECT is_waiting FROM edits").item()
    assert business.order(sent.unique_id)["on_order"] == sent.quantity
    business.run(1)
    assert store.latest().kind == "plan"
    assert query(store, "FROM latest_orders").filter(unique_id=sent.unique_id)["on_order"].item() == sent.quantity
    business.run(1)
    assert store.latest().run_id == 3
    assert main(["rebuild", "--store", str(store.path)]) == 0
    assert query(store, "SELECT made_by, reason, is_waiting FROM edits").rows() == [("Ana", "a test", False)]


def test_an_edit_that_another_planner_has_overtaken_is_refused(tmp_path):
    store = Business(tmp_path).run()
    first, second = (draft_of(store, sending(ACME)) for _ in range(2))
    other = draft_of(store, firm("1004", 6))
    less = draft_of(store, firm("1001", 6))
    save(store, first, "Ana", "sent")
    for draft in (second, less, draft_of(store, second.edit)):
        with pytest.raises(InputError, match="just changed or sent"):
            save(store, draft, "Ben", "too late")
    assert save(store, other, "Ben", "less").edit_id == 2
    first, second = (draft_of(store, Undo(undoes=2)) for _ in range(2))
    save(store, first, "Ana", "no")
    with pytest.raises(InputError, match="just undone"):
        save(store, second, "Ben", "no")
    assert current(store, "SELECT undone_by FROM edits ORDER BY edit_id")["undone_by"].to_list() == [None, 3, None]

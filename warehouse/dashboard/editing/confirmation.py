"""The dialog that shows a draft's effect, asks who makes it and why, and saves it."""

import streamlit as st

from lpf_core.errors import InputError
from lpf_core.judgement.edits import Edit, Undo
from warehouse.dashboard.drawing import words
from warehouse.dashboard.drawing.elements import Figure, figures, kept, plain
from warehouse.dashboard.drawing.tables import Heading, table
from warehouse.dashboard.editing.drafts import Draft, drafted
from warehouse.dashboard.editing.saving import save
from warehouse.dashboard.queries import MOST_ROWS
from warehouse.dashboard.sign_in import Editor, editor
from warehouse.database.latest import LatestRun
from warehouse.store import Store
from warehouse.store.edits import read_edits

_DRAFT = "draft"
_SAVED = "saved edit"
_LINES = (
    Heading("unique_id", "Item"),
    Heading("supplier", "Supplier"),
    Heading("order_quantity_before", "Order before"),
    Heading("order_quantity", "Order after"),
    Heading("value_change", "In money", "{:+z,.2f}"),
    Heading("explanation", "Why"),
)


def propose(run: LatestRun, edit: Edit, reason: str = "") -> None:
    """Work out an edit's effect. The dialog opens once the page is drawn."""
    with st.spinner("Planning with this edit"):
        st.session_state[_DRAFT] = drafted(run, edit.model_copy(update={"reason": reason}))


def draw(store: Store) -> None:
    if saved := st.session_state.pop(_SAVED, None):
        st.toast(f"Edit {saved} is saved.")
    if (draft := st.session_state.get(_DRAFT)) and (who := editor()):
        _dialog(store, draft, who)


def _discard() -> None:
    st.session_state.pop(_DRAFT, None)


@st.dialog("Before you save", width="large", on_dismiss=_discard)
def _dialog(store: Store, draft: Draft, who: Editor) -> None:
    undone = f": {read_edits(store)[draft.edit.undoes - 1]}" if isinstance(draft.edit, Undo) else ""
    plain(f"{draft.edit}{undone}.", "note")
    _effect(draft)
    with st.form("confirmation", border=False):
        with st.container(horizontal=True):
            reason = st.text_input("Reason", draft.edit.reason).strip()
            name = who.name if who.is_signed_in else st.text_input("Your name", who.name, width=220, **kept("name"))
        with st.container(horizontal=True):
            saves = st.form_submit_button("Save", type="primary")
            cancels = st.form_submit_button("Cancel")
    if saves and not (reason and name.strip()):
        st.error("Give a reason and your name, so that the edit can be judged later.")
    elif saves:
        try:
            st.session_state[_SAVED] = save(store, draft, name.strip(), reason).edit_id
        except InputError as error:
            plain(str(error), "error")
        except OSError as error:
            plain(f"The edit is not saved, as {store.edits} cannot be written: {error.strerror}.", "error")
    if cancels or _SAVED in st.session_state:
        _discard()
        st.rerun()


def _effect(draft: Draft) -> None:
    for note in draft.notes:
        plain(note, "warning")
    if draft.sums:
        written = {label: words.amount if label.startswith("Demand") else words.money for label in draft.sums}
        figures(
            *(
                Figure(label, written[label](after), f"was {written[label](before)}")
                for label, (before, after) in draft.sums.items()
            )
        )
    if draft.lines.height:
        table(draft.lines.with_columns(row_count=draft.lines.height).head(MOST_ROWS), _LINES)
    elif draft.lines.width:
        st.caption("None of today's orders changes.")

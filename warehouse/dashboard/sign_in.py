"""Who may edit: nobody, whoever is at this machine, or whoever has signed in by OpenID Connect."""

import getpass
from enum import StrEnum, auto
from importlib.util import find_spec
from typing import NamedTuple

import streamlit as st

from lpf_core.errors import InputError

_NEEDED = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
_EDITOR = "editor"


class Access(StrEnum):
    """What a dashboard allows."""

    READ_ONLY = auto()
    LOCAL = auto()
    SIGNED_IN = auto()


class Editor(NamedTuple):
    """One who may edit. A name that no provider has vouched for is only a suggestion."""

    name: str
    is_signed_in: bool


def access_for_editing(is_loopback: bool) -> Access:
    """Sign-in is used wherever it is set up, as a proxy may lead to the loopback address."""
    if not (st.secrets.load_if_toml_exists() and "auth" in st.secrets):
        if is_loopback:
            return Access.LOCAL
        raise InputError(
            "--edit needs sign-in on an address that other machines can reach. Leave out --host, or name your OpenID "
            f"Connect provider under [auth] in .streamlit/secrets.toml, with {', '.join(_NEEDED)}."
        )
    if lacking := [name for name in _NEEDED if not st.secrets["auth"].get(name)]:
        raise InputError(f"[auth] in .streamlit/secrets.toml lacks {', '.join(lacking)}. Add what sign-in needs.")
    if not isinstance(st.secrets.get("lpf", {}).get("editors", []), list):
        raise InputError('editors in .streamlit/secrets.toml must be a list, such as ["ana@example.com"].')
    if not find_spec("authlib"):
        raise InputError("Sign-in needs the package Authlib. In lpf's source folder: pip install '.[dashboard]'")
    return Access.SIGNED_IN


def public_address() -> str:
    """That to which the provider sends a user back."""
    return str(st.secrets["auth"]["redirect_uri"])


def identify(access: Access) -> None:
    """Find out whether this view may edit, and offer to sign in or out."""
    st.session_state[_EDITOR] = None
    if access == Access.LOCAL:
        st.session_state[_EDITOR] = Editor(_login_name(), is_signed_in=False)
    elif access == Access.SIGNED_IN and not st.user.is_logged_in:
        st.button("Sign in to edit", on_click=st.login)
    elif access == Access.SIGNED_IN:
        name = str(st.user.get("email") or st.user.get("preferred_username") or st.user["sub"])
        may_edit = _is_listed(name)
        st.session_state[_EDITOR] = Editor(name, is_signed_in=True) if may_edit else None
        with st.container(horizontal=True, vertical_alignment="center"):
            st.text(f"Signed in as {name}" + ("." if may_edit else ", who is not among the editors."))
            st.button("Sign out", on_click=st.logout, type="tertiary")


def editor() -> Editor | None:
    found: Editor | None = st.session_state.get(_EDITOR)
    return found


def _is_listed(name: str) -> bool:
    editors = st.secrets.get("lpf", {}).get("editors")
    if editors is None:
        return True
    return st.user.get("email_verified") is not False and name.casefold() in {each.casefold() for each in editors}


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container may run as a user that has no name
        return ""

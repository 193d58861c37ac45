"""Who may edit: sign-in against a provider on this machine, and pages of another origin."""

import socket
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests import oidc
from tests.browser import CHROMIUM, browser_page, dashboard, go_to, open_page, save, show_effect
from tests.planners import Business
from tests.processes import lpf
from warehouse.store.edits import read_edits

needs_browser = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")
_CONNECTS = """address => new Promise(answer => {
    const socket = new WebSocket(address.replace("http", "ws") + "/_stcore/stream", "streamlit");
    socket.onopen = () => answer(true);
    socket.onerror = () => answer(false);
})"""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Business(tmp_path_factory.mktemp("access")).run()


@contextmanager
def other_site(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def write_secrets(folder, text):
    (folder / ".streamlit").mkdir()
    (folder / ".streamlit" / "secrets.toml").write_text(text)


@pytest.mark.parametrize(
    ("secrets", "words"), [("", "needs sign-in"), ('[auth]\nclient_id = "a"', "lacks redirect_uri")]
)
def test_other_machines_cannot_edit_without_sign_in(store, tmp_path, secrets, words):
    write_secrets(tmp_path, secrets)
    ended = lpf("dashboard", "--edit", "--host", "0.0.0.0", "--port", 0, "--store", store.path, env=None, cwd=tmp_path)
    assert (ended.returncode, words in ended.stderr) == (2, True), ended.stderr


@needs_browser
@pytest.mark.long
def test_only_an_editor_who_has_signed_in_can_edit_and_no_other_origin_can(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with oidc.provider("ana@example.com", "eve@example.com") as issuer:
        write_secrets(
            tmp_path,
            f"""
            [auth]
            redirect_uri = "http://localhost:{port}/oauth2callback"
            cookie_secret = "{"a test " * 8}"
            client_id = "{oidc.CLIENT}"
            client_secret = "{oidc.SECRET}"
            server_metadata_url = "{issuer}/.well-known/openid-configuration"
            [lpf]
            editors = ["Ana@example.com"]
            """,
        )
        flags = ("--edit", "--host", "0.0.0.0", "--port", port)
        with (
            dashboard(store.path, tmp_path / "log", *flags) as (_, url),
            browser_page() as page,
            other_site(tmp_path) as other,
        ):
            sends = page.get_by_role("button", name="Mark as sent")
            open_page(page, url, "Orders")
            expect(sends).to_have_count(0)
            for name in ("eve", "ana"):
                page.get_by_role("button", name="Sign in to edit").click()
                page.get_by_role("link", name=name).click()
                expect(page.get_by_text(f"Signed in as {name}@example.com")).to_be_visible()
                go_to(page, "Orders")
                expect(sends).to_have_count(int(name == "ana"))
                if name == "eve":
                    page.get_by_role("button", name="Sign out").click()
            expect(show_effect(page, button="Mark as sent").get_by_label("Your name")).to_have_count(0)
            save(page)
            assert [edit.made_by for edit in read_edits(store)] == ["ana@example.com"]
            assert page.evaluate(_CONNECTS, url)

            (tmp_path / "index.html").write_text(f'<iframe src="{url}/orders"></iframe>')
            with page.expect_console_message(lambda message: "frame-ancestors" in message.text):
                page.goto(other.replace("127.0.0.1", "localhost"))
            assert not page.evaluate(_CONNECTS, url)

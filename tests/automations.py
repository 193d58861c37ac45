"""The automations of the manual, with a webhook on loopback to receive their messages."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import yaml

from tests.processes import call_api, client_of

DEPLOYMENTS = Path(__file__).parents[1] / "deployments"


@contextmanager
def webhook(answers):
    """A receiver that gives the first of these answers, and the bodies that it has accepted."""
    accepted = []

    class Receiver(BaseHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(answers[0])
            self.end_headers()
            if answers[0] == 200:
                accepted.append(body.decode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{receiver.server_port}", accepted
        receiver.shutdown()


def create_automations(env, url, within=25200):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    block = CustomWebhookNotificationBlock(name="hook", url=url, json_data={"text": "{{subject}} {{body}}"})
    with client_of(env):
        saved = block.save("hook", overwrite=True)
    text = (DEPLOYMENTS / "automations.yaml").read_text().replace("00000000-0000-0000-0000-000000000000", str(saved))
    text = text.replace("within: 25200", f"within: {within}")
    return [call_api(env, "/automations/", **each) for each in yaml.safe_load(text)["automations"]]

"""An OpenID Connect provider on this machine: discovery, a page to sign in on, signed tokens and their keys."""

import json
import threading
import time
from base64 import b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from secrets import token_urlsafe
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import RSAKey

CLIENT = "lpf"
SECRET = "a-test"


class _Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        asked = dict(parse_qsl(address.query))
        issuer = self.server.issuer
        if address.path == "/.well-known/openid-configuration":
            endpoints = {"authorization_endpoint": "/authorize", "token_endpoint": "/token", "jwks_uri": "/keys"}
            self.answer({"issuer": issuer} | {name: issuer + path for name, path in endpoints.items()})
        elif address.path == "/keys":
            self.answer({"keys": [self.server.key.as_dict(private=False)]})
        elif address.path == "/authorize":
            links = []
            for email in self.server.users:
                code = token_urlsafe()
                self.server.codes[code] = {"sub": email, "email": email, "nonce": asked["nonce"]}
                back = f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"
                links.append(f'<a href="{back}">{email}</a>')
            self.answer("<br>".join(links), "text/html")
        else:
            self.send_error(404)

    def do_POST(self):
        asked = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if self.headers["Authorization"] != f"Basic {b64encode(f'{CLIENT}:{SECRET}'.encode()).decode()}":
            return self.send_error(401)
        now = int(time.time())
        claims = self.server.codes.pop(asked["code"]) | {
            "iss": self.server.issuer,
            "aud": CLIENT,
            "iat": now,
            "exp": now + 600,
        }
        token = jwt.encode({"alg": "RS256", "kid": self.server.key.kid}, claims, self.server.key)
        self.answer({"access_token": token_urlsafe(), "token_type": "Bearer", "id_token": token})

    def answer(self, content, kind="application/json"):
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.end_headers()
        self.wfile.write((content if isinstance(content, str) else json.dumps(content)).encode())

    def log_message(self, *_):
        pass


@contextmanager
def provider(*users):
    """Its address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Provider) as server:
        server.issuer = f"http://127.0.0.1:{server.server_port}"
        server.key = RSAKey.generate_key(auto_kid=True)
        server.users = users
        server.codes = {}
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.issuer
        server.shutdown()

"""The guard that keeps pages of other origins from a dashboard that can edit."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_POLICY_VIOLATION = 1008  # as a WebSocket's code of closing


class SameOrigin:
    """Middleware that refuses their WebSockets, and forbids them to frame the pages.

    Streamlit's own check admits every port of this machine. `public_host` is that of a proxy in front, if any.
    """

    def __init__(self, app: ASGIApp, public_host: str | None) -> None:
        self._app = app
        self._public_host = public_host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def unframed(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).append("Content-Security-Policy", "frame-ancestors 'none'")
            await send(message)

        if scope["type"] == "websocket":
            headers = Headers(scope=scope)
            if urlsplit(headers.get("origin", "")).netloc not in (headers.get("host"), self._public_host):
                await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
                return
        await self._app(scope, receive, unframed)

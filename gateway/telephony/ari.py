"""A thin client for the few ARI operations that Rotorcall uses."""

import asyncio
import base64
import contextlib
import json
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import aiohttp
import structlog
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException
from websockets.typing import Subprotocol

from gateway.trust import tls_context

AriEvent = dict[str, Any]
DISCONNECTED = "Disconnected"
"""Not Asterisk's: the type of the event that every watcher gets when the event socket is lost."""

_REQUEST_SECONDS = 5
_IDLE_SECONDS = 5  # Asterisk closes an idle connection after 15, and a request sent just then would be lost
_PING_SECONDS = 3
_PONG_SECONDS = 5
_EVENTS = (
    *("StasisStart", "StasisEnd", "Dial", "ChannelDtmfReceived", "ChannelDestroyed", "ApplicationReplaced"),
    *("ChannelHold", "ChannelUnhold", "ChannelCallerId", "ChannelUserevent"),
)
_RECONNECT_SECONDS = (0.2, 0.5, 1, 2, 3)
log = structlog.get_logger()


class AriError(Exception):
    """A request that Asterisk refused or did not answer."""

    def __init__(self, message: str, status: int | None = None, *, maybe_done: bool = False) -> None:
        super().__init__(message)
        self.status = status
        self.maybe_done = maybe_done
        """The request was sent and never answered, so Asterisk may yet carry it out."""


class Ari:
    """The connection to one Asterisk.

    Choose a channel's id, `watch` it, and only then act, so that none of its events is missed.
    """

    def __init__(self, url: str, user: str, password: str, app: str) -> None:
        self.connected = asyncio.Event()
        self.on_media_lost = ""
        """Where in its dialplan a lost media socket is dealt with, if anywhere."""
        self.on_unanswered = ""
        """Where in its dialplan the response to an unanswered call is reported, if anywhere."""
        self.fallback_seconds = 9
        """How long its dialplan leaves with us a call that we have stopped renewing."""
        self.app = app
        self.url = url
        self._socket_url = "ws" + url.rstrip("/").removeprefix("http")
        self._headers = {"Authorization": "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()}
        self._tls = tls_context() if url.startswith("https:") else None
        self._session: aiohttp.ClientSession | None = None
        self._watchers: dict[str, Callable[[AriEvent], None]] = {}

    async def aclose(self) -> None:
        if self._session:
            await self._session.close()

    def watch(self, channel_id: str, watcher: Callable[[AriEvent], None]) -> None:
        self._watchers[channel_id] = watcher

    def is_watched(self, channel_id: str) -> bool:
        return channel_id in self._watchers

    def unwatch(self, channel_id: str) -> None:
        self._watchers.pop(channel_id, None)

    async def listen(
        self,
        on_arrival: Callable[[AriEvent], None],
        prepare: Callable[[], Awaitable[None]] | None = None,
        may_connect: Callable[[], bool] = lambda: True,
    ) -> None:
        """Deliver events until cancelled. `on_arrival` gets the `StasisStart` of each channel that nobody watches.

        Connecting takes the application away from whoever has it, hence `may_connect`.
        """
        failures = 0
        while True:
            while not may_connect():
                await asyncio.sleep(_RECONNECT_SECONDS[0])
            try:
                async with self._connect(f"/ari/events?app={self.app}") as socket:
                    if prepare:
                        await prepare()
                    log.info("asterisk_connected", asterisk=self.url)
                    failures = 0
                    self.connected.set()
                    async for message in socket:
                        self._route(json.loads(message), on_arrival)
            except (OSError, WebSocketException, AriError) as error:
                if not failures:
                    log.warning("asterisk_unreachable", asterisk=self.url, cause=str(error))
            finally:
                self.connected.clear()
                for watcher in list(self._watchers.values()):
                    watcher({"type": DISCONNECTED})
            await asyncio.sleep(_RECONNECT_SECONDS[min(failures, len(_RECONNECT_SECONDS) - 1)])
            failures += 1

    def _route(self, event: AriEvent, on_arrival: Callable[[AriEvent], None]) -> None:
        if event["type"] == "ApplicationReplaced":
            raise AriError(f"another gateway has connected as {self.app}")
        channel = event.get("channel") or event.get("peer") or {}
        if watcher := self._watchers.get(channel.get("id", "")):
            watcher(event)
        elif event["type"] == "StasisStart":
            on_arrival(event)

    def _connect(self, path: str, subprotocols: list[Subprotocol] | None = None) -> connect:
        return connect(
            self._socket_url + path,
            additional_headers=self._headers,
            subprotocols=subprotocols,
            ssl=self._tls,
            compression=None,
            proxy=None,
            open_timeout=_REQUEST_SECONDS,
            close_timeout=1,
            ping_interval=_PING_SECONDS,
            ping_timeout=_PONG_SECONDS,
            max_queue=None,
        )

    def _http(self) -> aiohttp.ClientSession:
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=self._tls or True, keepalive_timeout=_IDLE_SECONDS),
            headers=self._headers,
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(
                total=3 * _REQUEST_SECONDS, connect=_REQUEST_SECONDS, sock_read=_REQUEST_SECONDS
            ),
        )
        return self._session

    async def _request(self, method: str, path: str, body: object = None, /, **query: str | int) -> Any:
        url = f"{self.url.rstrip('/')}/ari{path}"
        try:
            async with self._http().request(method, url, params=query, json=body, allow_redirects=False) as reply:
                content = await reply.read()
        except (aiohttp.ClientError, TimeoutError) as error:
            unsent = isinstance(error, aiohttp.ClientConnectorError | aiohttp.ConnectionTimeoutError)
            raise AriError(f"Asterisk did not answer ({type(error).__name__})", maybe_done=not unsent) from error
        if reply.status >= 300:
            cause = " ".join(content.decode(errors="replace").split())[:120]
            raise AriError(f"Asterisk refused {method} {path}: {reply.status} {cause}", reply.status)
        return json.loads(content) if content else None

    async def _remove(self, path: str, **query: str | int) -> None:
        """Delete what may already be gone. With Asterisk away there is nothing more to try."""
        with contextlib.suppress(AriError):
            await self._request("DELETE", path, **query)

    async def version(self) -> str:
        return str((await self._request("GET", "/asterisk/info", only="system"))["system"]["version"])

    async def module_names(self) -> list[str]:
        return [module["name"] for module in await self._request("GET", "/asterisk/modules")]

    async def endpoint_state(self, technology: str, name: str) -> str:
        return str((await self._request("GET", f"/endpoints/{technology}/{name}"))["state"])

    async def channel_ids(self) -> list[str]:
        return [channel["id"] for channel in await self._request("GET", "/channels")]

    async def bridge_ids(self) -> list[str]:
        return [bridge["id"] for bridge in await self._request("GET", "/bridges")]

    async def context_of(self, channel_id: str) -> str | None:
        """Where it is in the dialplan, or None if it is gone."""
        try:
            return str((await self._request("GET", f"/channels/{channel_id}"))["dialplan"]["context"])
        except AriError as error:
            if error.status != 404:
                raise
        return None

    async def global_variable(self, name: str) -> str:
        return str((await self._request("GET", "/asterisk/variable", variable=name))["value"])

    async def set_global_variable(self, name: str, value: str) -> None:
        await self._request("POST", "/asterisk/variable", variable=name, value=value)

    async def follow_all_channels(self) -> None:
        allowed = {"allowed": [{"type": each} for each in _EVENTS]}
        await self._request("PUT", f"/applications/{self.app}/eventFilter", allowed)
        await self._request("POST", f"/applications/{self.app}/subscription", eventSource="channel:")

    async def originate(
        self,
        channel_id: str,
        endpoint: str,
        caller_id: str,
        ring_seconds: int,
        context: str | None = None,
        variables: Mapping[str, str] | None = None,
    ) -> None:
        """With a context, the answered call reaches us through that dialplan."""
        # Asterisk would ring the provider anyway, and whoever answered would hear nothing.
        if not self.connected.is_set():
            raise AriError("the gateway is not connected to Asterisk")
        target = {"context": context, "extension": "s", "priority": "1"} if context else {"app": self.app}
        call = {"channelId": channel_id, "endpoint": endpoint, "callerId": caller_id}
        await self._request(
            "POST", "/channels", {"variables": variables} if variables else None, **call, **target, timeout=ring_seconds
        )

    async def set_variable(self, channel_id: str, name: str, value: str) -> None:
        await self._request("POST", f"/channels/{channel_id}/variable", variable=name, value=value)

    async def variable(self, channel_id: str, name: str) -> str:
        return str((await self._request("GET", f"/channels/{channel_id}/variable", variable=name))["value"])

    async def rtp_statistics(self, channel_id: str) -> dict[str, float]:
        return dict(await self._request("GET", f"/channels/{channel_id}/rtp_statistics"))

    async def ring(self, channel_id: str) -> None:
        await self._request("POST", f"/channels/{channel_id}/ring")

    async def answer(self, channel_id: str) -> None:
        await self._request("POST", f"/channels/{channel_id}/answer")

    async def hang_up(self, channel_id: str, reason: str = "normal") -> None:
        await self._remove(f"/channels/{channel_id}", reason=reason)

    async def send_keys(self, channel_id: str, keys: str) -> None:
        await self._request("POST", f"/channels/{channel_id}/dtmf", dtmf=keys, between=150, duration=120)

    async def continue_in(self, channel_id: str, context: str, extension: str = "s") -> None:
        await self._request(
            "POST", f"/channels/{channel_id}/continue", context=context, extension=extension, priority=1
        )

    async def open_media(self, channel_id: str) -> ClientConnection:
        """Make a channel whose mu-law audio is the returned socket."""
        channel = await self._request(
            "POST",
            "/channels/externalMedia",
            channelId=channel_id,
            app=self.app,
            external_host="INCOMING",
            transport="websocket",
            encapsulation="none",
            connection_type="server",
            format="ulaw",
            transport_data="f(json)",
        )
        connection_id = channel["channelvars"]["MEDIA_WEBSOCKET_CONNECTION_ID"]
        try:
            return await self._connect(f"/media/{connection_id}", [Subprotocol("media")])
        except (OSError, WebSocketException) as error:
            raise AriError(f"Asterisk's media socket did not open: {error}") from error

    async def bridge(self, bridge_id: str, *channel_ids: str) -> None:
        """Put the channels in that bridge, which is made if need be."""
        try:
            await self._request("POST", "/bridges", bridgeId=bridge_id, type="mixing,proxy_media,dtmf_events")
        except AriError as error:
            if error.status != 409:
                raise
        await self._request("POST", f"/bridges/{bridge_id}/addChannel", channel=",".join(channel_ids))

    async def snoop(self, channel_id: str, snoop_id: str) -> None:
        """Make a channel that carries what another receives. That one need not be answered."""
        await self._request("POST", f"/channels/{channel_id}/snoop", spy="in", app=self.app, snoopId=snoop_id)

    async def remove_bridge(self, bridge_id: str) -> None:
        await self._remove(f"/bridges/{bridge_id}")

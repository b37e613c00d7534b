"""The floor: the least ARI script that dials, plays a file and takes a key. It stores, hears and decides nothing.

It reads one line of JSON with its settings. Each POST then dials the number in its body.
"""

import asyncio
import base64
import contextlib
import itertools
import json
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed
from websockets.typing import Subprotocol

_RATE = 8000
_MEDIA = {"external_host": "INCOMING", "transport": "websocket", "encapsulation": "none", "connection_type": "server"}


class Bare:
    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        self._port = settings["ari_port"]
        self._login = "Basic " + base64.b64encode(f"rotorcall:{settings['password']}".encode()).decode()
        self._audio = Path(settings["file"]).read_bytes()
        self._events: dict[str, asyncio.Queue[dict[str, Any]]] = {}
        self._tasks: set[object] = set()
        self._ids = itertools.count()

    async def run(self) -> None:
        async with self._connect("/ari/events?app=bare") as socket:
            server = await asyncio.start_server(self._take_post, "127.0.0.1", 0)
            print(server.sockets[0].getsockname()[1], flush=True)
            async for message in socket:
                event = json.loads(message)
                if queue := self._events.get(event.get("channel", {}).get("id")):
                    queue.put_nowait(event)

    async def talk(self, media: ClientConnection, events: asyncio.Queue[dict[str, Any]]) -> None:
        async with asyncio.TaskGroup() as group:
            group.create_task(self._discard(media))
            for seconds, keys in self.settings["script"]:
                await self.play(media, self._audio[: round(seconds * _RATE)])
                pressed = ""
                while pressed != keys:
                    pressed += (await events.get()).get("digit", "")

    async def play(self, media: ClientConnection, audio: bytes) -> None:
        began = asyncio.get_running_loop().time()
        for start in range(0, len(audio), _RATE):
            await asyncio.sleep(began + start / _RATE - 8 - asyncio.get_running_loop().time())  # Asterisk's queue
            await media.send(audio[start : start + _RATE])

    async def _discard(self, media: ClientConnection) -> None:
        async for _ in media:
            pass

    async def _take_post(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        self._tasks.add(task)  # once the connection is closed, nothing else keeps it from the garbage collector
        await reader.readuntil(b"\r\n\r\n")
        number = json.loads(await reader.readuntil(b"}"))["number"]
        call = f"bare-{next(self._ids)}"
        self._events[call], self._events[f"{call}-media"] = asyncio.Queue(), asyncio.Queue()
        await self._ari("POST", "/channels", channelId=call, endpoint=f"PJSIP/{number}@softphone", app="bare")
        writer.write(b"HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
        writer.close()
        with contextlib.suppress(ConnectionClosed):
            await self._call(call, f"{call}-media")
        await self._ari("DELETE", f"/bridges/{call}-bridge")
        del self._events[call], self._events[f"{call}-media"]
        self._tasks.discard(task)

    async def _call(self, call: str, media_id: str) -> None:
        if await self._until(call, "StasisStart", "ChannelDestroyed") != "StasisStart":
            return
        options = _MEDIA | {"channelId": media_id, "app": "bare", "format": "ulaw"}
        channel = json.loads(await self._ari("POST", "/channels/externalMedia", **options))
        async with self._connect(f"/media/{channel['channelvars']['MEDIA_WEBSOCKET_CONNECTION_ID']}", "media") as media:
            await self._until(media_id, "StasisStart")
            await self._ari("POST", "/bridges", bridgeId=f"{call}-bridge", type="mixing,proxy_media,dtmf_events")
            await self._ari("POST", f"/bridges/{call}-bridge/addChannel", channel=f"{call},{media_id}")
            keys: asyncio.Queue[dict[str, Any]] = asyncio.Queue()
            talking = asyncio.create_task(self.talk(media, keys))
            while (event := await self._events[call].get())["type"] != "StasisEnd":
                keys.put_nowait(event)
            talking.cancel()

    async def _until(self, channel: str, *types: str) -> str:
        while (kind := str((await self._events[channel].get())["type"])) not in types:
            pass
        return kind

    async def _ari(self, method: str, path: str, **query: str) -> bytes:
        reader, writer = await asyncio.open_connection("127.0.0.1", self._port)
        headers = f"Authorization: {self._login}\r\nConnection: close\r\nContent-Length: 0"
        writer.write(f"{method} /ari{path}?{urlencode(query)} HTTP/1.1\r\n{headers}\r\n\r\n".encode())
        reply = await reader.read()
        writer.close()
        return reply.partition(b"\r\n\r\n")[2]

    def _connect(self, path: str, protocol: str = "") -> connect:
        return connect(
            f"ws://127.0.0.1:{self._port}{path}",
            additional_headers={"Authorization": self._login},
            subprotocols=[Subprotocol(protocol)] if protocol else None,
            compression=None,
            proxy=None,
            ping_interval=None,
        )


if __name__ == "__main__":
    asyncio.run(Bare(json.loads(sys.stdin.readline())).run())

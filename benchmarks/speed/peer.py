"""The peer: the bare script, which hands the call's audio to peer_pipeline.py."""

import asyncio
import contextlib
import json
import sys
from pathlib import Path
from typing import Any

from websockets.asyncio.client import ClientConnection
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed

from benchmarks.speed import processes
from benchmarks.speed.bare import Bare


class Peer(Bare):
    async def talk(self, media: ClientConnection, events: asyncio.Queue[dict[str, Any]]) -> None:
        bots: list[ServerConnection] = []

        async def speak(bot: ServerConnection) -> None:
            bots.append(bot)
            with contextlib.suppress(ConnectionClosed):
                async for audio in bot:
                    await media.send(audio)

        async with serve(speak, "127.0.0.1", 0, compression=None, ping_interval=None) as server:
            uri = f"ws://127.0.0.1:{next(iter(server.sockets)).getsockname()[1]}"
            arguments = (uri, *self.settings["models"], *self.settings["replies"])
            script = Path(__file__).with_name("peer_pipeline.py")
            async with processes.python(script, *arguments, env={}, executable=self.settings["python"]):
                async for message in media:
                    if bots and isinstance(message, bytes):
                        await bots[0].send(message)


if __name__ == "__main__":
    asyncio.run(Peer(json.loads(sys.stdin.readline())).run())

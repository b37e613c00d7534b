"""Watches for changes to what the live pages show."""

import asyncio
import contextlib
import hashlib
import secrets
import time
from collections.abc import Sequence
from dataclasses import asdict

from gateway.cad.views import Json
from gateway.dispatch.cascade.commands import Command
from gateway.telephony.recorder import Entry
from gateway.web.context import Context

# Some things change with no event, such as a status report that expires, or Asterisk going away.
_AT_LEAST_EVERY_SECONDS = 5


class ChangeWatcher:
    def __init__(self, context: Context) -> None:
        self.closed = False
        self.transcripts: dict[str, list[Json]] = {}
        """Of the calls in progress. They are kept here because a line is announced before it is stored."""
        self._context = context
        self._run = secrets.token_hex(8)
        self._changes = 0
        self._changed = asyncio.Event()

    @property
    def version(self) -> str:
        """Differs whenever a live page might, and after a restart."""
        missions = self._context.dispatcher.board.missions.values()
        steps = [call.step for each in missions for call_id in each.calls if (call := self._context.call(call_id))]
        state = (self._run, self._changes, steps, time.time() // _AT_LEAST_EVERY_SECONDS)
        return hashlib.sha256(repr(state).encode()).hexdigest()[:16]

    def committed(self, commands: Sequence[Command]) -> None:
        open_calls = {call_id for each in self._context.dispatcher.board.missions.values() for call_id in each.calls}
        self.transcripts = {
            key: lines for key, lines in self.transcripts.items() if key in open_calls or self._context.call(key)
        }
        self._wake()

    def heard(self, call_id: str, entry: Entry) -> None:
        self.transcripts.setdefault(call_id, []).append(asdict(entry))
        self._wake()

    def close(self) -> None:
        """Ends the streams, which the server would otherwise wait for."""
        self.closed = True
        self._wake()

    async def wait(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._changed.wait()

    def _wake(self) -> None:
        self._changes += 1
        self._changed.set()
        self._changed = asyncio.Event()

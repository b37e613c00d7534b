"""Erasing what feeds keep for only a while: ignored messages, and refused ones' files past the retention period."""

import asyncio
import contextlib
import time
from pathlib import Path

from gateway.config.settings import Settings
from gateway.store import feed_messages
from gateway.store.database import Database
from gateway.worker import Worker

_EVERY_SECONDS = 3600


class MessageEraser(Worker):
    def __init__(self, database: Database, settings: Settings) -> None:
        super().__init__()
        self._database = database
        self._settings = settings
        self._epoch = time.time() - time.monotonic()

    async def work(self) -> float:
        now = min(time.time(), self._epoch + time.monotonic())  # a clock that jumps ahead must not erase them
        console = self._settings.console
        if not console.legal_hold:
            await self._database.run(lambda db: feed_messages.erase_ignored(db, now))
        if console.erase_after_days:
            await asyncio.to_thread(
                _erase_files, self._settings.storage.unreadable, now - console.erase_after_days * 86400
            )
        return _EVERY_SECONDS


def _erase_files(folder: Path, cutoff: float) -> None:
    for path in folder.glob("*-????????????????.*"):
        with contextlib.suppress(FileNotFoundError):
            if path.stat().st_mtime < cutoff:
                path.unlink()

"""The work behind the calls: sealing them, keeping the search index current, and applying retention."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

import structlog

from gateway import precedence
from gateway.files import sync
from gateway.store import calls, chain, retention, seals, search, trail
from gateway.store.database import Database

_PAUSE_SECONDS = 1
_RESTS = 10  # times as long as it worked: a request is indexed whole after any change, and calls need the processor
_BACKLOG_RESTS = 2
_LONGEST_REST_SECONDS = 10
_RETRY_SECONDS = 30
_RETENTION_EVERY_SECONDS = 3600
_FILES_AT_ONCE = 100
log = structlog.get_logger()


class Maintenance:
    def __init__(self, database: Database, recordings: Path, retention_days: int | None) -> None:
        self._database = database
        self._recordings = recordings
        self._retention_days = retention_days
        self._turn = asyncio.Lock()
        self._logged: set[tuple[str, str]] = set()

    async def run(self) -> None:
        """Retention goes on beside the rest, since a first pass over years of requests takes minutes."""
        epoch = time.time() - time.monotonic()

        async def keep_up() -> float:
            began = time.monotonic()
            await self.catch_up()
            return min(_PAUSE_SECONDS + _RESTS * (time.monotonic() - began), _LONGEST_REST_SECONDS)

        async def erase() -> float:
            # A clock that jumps years ahead must not erase the evidence.
            await self.apply_retention(min(time.time(), epoch + time.monotonic()))
            return _RETENTION_EVERY_SECONDS

        async with asyncio.TaskGroup() as group:
            group.create_task(_repeat(keep_up))
            group.create_task(_repeat(erase))
            group.create_task(_repeat(self.index_backlog))

    async def index_backlog(self) -> float:
        """A few of the requests from before an upgrade. Returns the seconds to rest before the next few."""
        began = time.monotonic()
        async with self._turn:
            if not (found := await self._database.read(search.next_of_backlog)):
                return _RETENTION_EVERY_SECONDS
            await self._database.run(partial(search.index_backlog, found=found))
        return min(_BACKLOG_RESTS * (time.monotonic() - began), _LONGEST_REST_SECONDS)

    async def catch_up(self) -> None:
        """With the trail as it is now. Calls that end meanwhile are sealed without waiting for the index."""
        await self.seal()
        last = await self._database.read(trail.last_sequence)
        while True:
            async with self._turn:
                if not (batch := await self._database.read(search.next_to_index)):
                    return
                await self._database.run(partial(search.index, sequence=batch[0], found=batch[1]))
            if batch[0] >= last:
                return
            await self.seal()

    async def seal(self) -> None:
        database = self._database
        async with self._turn:
            for call_id in await database.read(seals.waiting):
                await self._seal_call(call_id)
            for call_id in await database.read(seals.waiting_transcripts):
                await database.run(partial(seals.seal_transcript, call_id=call_id, now=time.time()))

    async def apply_retention(self, now: float) -> None:
        """One short transaction for each request, so that a dispatch never waits long behind it."""
        if self._retention_days is None:
            return
        database, cutoff = self._database, now - self._retention_days * 86400
        for request_id in await database.read(partial(retention.expired, cutoff=cutoff)):
            await precedence.wait_turn()
            async with self._turn:
                if await database.run(partial(retention.erase_request, request_id=request_id, cutoff=cutoff, now=now)):
                    log.info("request_erased", request=request_id)
        while await database.run(partial(retention.erase_strays, cutoff=cutoff, now=now)):
            await precedence.wait_turn()
        await self._erase_files()

    async def _erase_files(self) -> None:
        """A name stays listed until its file is gone, so what a crash or a fault leaves is erased the next time."""
        names = await self._database.read(retention.files_to_erase)
        for start in range(0, len(names), _FILES_AT_ONCE):
            batch = names[start : start + _FILES_AT_ONCE]
            gone = [name for name in batch if await self._erase_file(name)]
            await self._database.run(partial(retention.note_files_erased, names=gone))

    async def _erase_file(self, name: str) -> bool:
        try:
            await asyncio.to_thread(_remove, self._recordings / name)
        except OSError as error:
            self._log_once("erasing_failed", Path(name).stem, error)
            return False
        return True

    async def _seal_call(self, call_id: str) -> None:
        call, checksum = await self._database.read(lambda db: calls.one(db, call_id)), None
        try:
            if call and call.recording:
                checksum = await asyncio.to_thread(chain.file_checksum, self._recordings / call.recording)
        except OSError as error:
            self._log_once("sealing_failed", call_id, error)
            return
        await self._database.run(lambda db: seals.seal(db, call_id, checksum, time.time()))

    def _log_once(self, event: str, call_id: str, error: OSError) -> None:
        """The recording is tried again on every round."""
        if (event, call_id) not in self._logged:
            self._logged.add((event, call_id))
            log.error(event, call=call_id, cause=error.strerror)


async def _repeat(job: Callable[[], Awaitable[float]]) -> None:
    """The job returns the seconds until it is next due. A failure is logged and tried again, and never stops calls."""
    while True:
        try:
            pause = await job()
        except Exception as error:
            log.error("archiving_failed", cause=type(error).__name__)
            pause = _RETRY_SECONDS
        await asyncio.sleep(pause)


def _remove(path: Path) -> None:
    """For good, even if the power fails now. Fails if its folder is missing, as on a share that is not mounted."""
    path.unlink(missing_ok=True)
    sync(path.parent)

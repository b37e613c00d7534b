"""A folder in which CAD drops a file for each export. It is polled, since change events do not cross network shares."""

import asyncio
import contextlib
import time
from pathlib import Path

from gateway.errors import InputError
from gateway.intake.documents import LARGEST_MESSAGE, Unfinished, read_document
from gateway.intake.polling import Poller
from gateway.intake.receiver import Receiver

DONE = "done"
# A file that has stopped growing and still does not parse is given this long before it counts as unreadable.
UNFINISHED_SECONDS = 20
_POLL_SECONDS = 0.25
_TEMPORARY = (".tmp", ".temp", ".part", ".partial", ".filepart", ".swp", "~", "thumbs.db", "desktop.ini")

Stamp = tuple[int, float]


class FolderWatch(Poller):
    def __init__(self, receiver: Receiver, folder: Path) -> None:
        super().__init__(receiver, "folder", _POLL_SECONDS)
        self._folder = folder
        self._unchanged_since: dict[Path, tuple[Stamp, float]] = {}

    async def poll(self) -> None:
        files, now = await asyncio.to_thread(self._list), time.monotonic()
        known = self._unchanged_since
        self._unchanged_since = {
            path: known[path] if path in known and known[path][0] == stamp else (stamp, now)
            for path, stamp in files.items()
        }
        failure = None
        for path in sorted(files, key=lambda each: (files[each][1], each.name)):
            try:
                await self._take(path, files[path], now - self._unchanged_since[path][1])
            except FileNotFoundError:
                continue
            except OSError as error:  # one locked file must not hold up the rest
                failure = error
        if failure:
            raise failure

    def _list(self) -> dict[Path, Stamp]:
        found = {}
        for path in self._folder.iterdir():
            with contextlib.suppress(FileNotFoundError):
                if (
                    path.is_file()
                    and not path.name.startswith((".", "~"))
                    and not path.name.lower().endswith(_TEMPORARY)
                ):
                    found[path] = _stamp(path)
        return found

    async def _take(self, path: Path, stamp: Stamp, still_for: float) -> None:
        receiver = self.receiver
        # XML and JSON show by parsing that they are whole. Half a page looks like a page, so it must lie still first.
        if receiver.mapping.format == "page" and still_for < receiver.feed.settle_seconds:
            return
        data = await asyncio.to_thread(_read, path)
        if still_for < UNFINISHED_SECONDS and await asyncio.to_thread(self._is_unfinished, data):
            return
        if await asyncio.to_thread(_stamp, path) != stamp:
            return
        with contextlib.suppress(InputError):  # kept, and a person alerted
            await receiver.take(data, age=time.time() - stamp[1], name=path.name)
        await asyncio.to_thread(self._put_away, path, data)

    def _is_unfinished(self, data: bytes) -> bool:
        try:
            read_document(data, self.receiver.mapping, "")
        except InputError as error:
            return isinstance(error, Unfinished)
        return False

    def _put_away(self, path: Path, data: bytes) -> None:
        (self._folder / DONE).mkdir(exist_ok=True)
        moved = path.replace(self._folder / DONE / path.name)
        # CAD may have written the next export over it since it was read.
        if _read(moved) != data and not path.exists():
            moved.replace(path)


def _stamp(path: Path) -> Stamp:
    status = path.stat()
    return status.st_size, status.st_mtime


def _read(path: Path) -> bytes:
    """Fails with OSError, which is a fault of the folder and not of the message."""
    with path.open("rb") as file:
        return file.read(LARGEST_MESSAGE + 1)

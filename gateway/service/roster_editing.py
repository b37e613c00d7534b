"""Saving a roster that an admin has edited in the console. The file stays the one source of the roster."""

import asyncio
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import gateway
from gateway.cad.views import Json
from gateway.config.roster_sheet import RosterSheet
from gateway.config.settings import Settings
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.files import shipped, sync
from gateway.store import trail
from gateway.web.reading import in_background


@dataclass(frozen=True)
class RosterEditor:
    settings: Settings
    dispatcher: Dispatcher
    tell_peers: Callable[[], None]
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    @property
    def _path(self) -> Path:
        return self.settings.center.roster.resolve()

    @property
    def may_have_peers(self) -> bool:
        return self.settings.storage.url is not None

    def read(self) -> RosterSheet:
        return RosterSheet.read(self._path)

    def why_not_saved(self, sheet: RosterSheet) -> str | None:
        if any(self._path.is_relative_to(each.resolve()) for each in (Path(gateway.__path__[0]), shipped("policies"))):
            return "This roster is an example that ships with Rotorcall."
        if not (os.access(self._path, os.W_OK) and os.access(self._path.parent, os.W_OK)):
            return "The gateway may not write to the roster's file or its folder."
        if sheet.holds_more_than_cells:
            return "The workbook has formulas, merged rows, tables or pictures, which saving it here would damage."
        return None

    async def save(self, old: RosterSheet, new: RosterSheet, by: str, change: Json) -> None:
        """Writes the file and puts it in force, or does neither. Raises InputError or Unavailable."""
        roster = await in_background(new.roster)
        async with self.lock:
            await asyncio.to_thread(self._replace, old.data, new.data)
            try:
                await self.dispatcher.use(
                    replace(self.dispatcher.rules, roster=roster),
                    by,
                    lambda db, notes: trail.append(db, None, time.time(), "roster.edited", change, by),
                )
            except Exception:
                await asyncio.to_thread(self._replace, new.data, old.data)
                raise
        self.tell_peers()

    def _replace(self, old: bytes, new: bytes) -> None:
        path = self._path
        try:
            with tempfile.TemporaryDirectory(dir=path.parent, prefix=".roster-") as folder:
                (draft := Path(folder) / path.name).write_bytes(new)
                shutil.copymode(path, draft)
                sync(draft)
                if path.read_bytes() != old:
                    raise InputError(f"{path.name} has just been changed by somebody else. Nothing was saved")
                draft.replace(path)
            sync(path.parent)
        except OSError as error:
            raise InputError(f"{path.name} cannot be written: {error.strerror}. Download it instead") from error

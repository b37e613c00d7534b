"""Taking one feed's messages. Each is acted on or put to a person, and listed with what became of it."""

import asyncio
import contextlib
import hashlib
import time
from dataclasses import replace
from pathlib import Path
from typing import Literal

import structlog

from gateway.config.feeds import Feed
from gateway.config.mappings import Mapping, parse_mapping
from gateway.config.settings import Settings
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.fields import tidy
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.intake import validation
from gateway.intake.documents import shown_text
from gateway.intake.reading import Reading
from gateway.intake.tracking import SOURCE, Result, Tracker
from gateway.intake.validation import Center, ValidFields
from gateway.store import feed_messages, feeds
from gateway.store.feed_messages import Message, WhatWasRead

_ALERT_EVERY_SECONDS = 600
log = structlog.get_logger()


class Receiver:
    def __init__(self, feed: Feed, mapping: Mapping, dispatcher: Dispatcher, settings: Settings) -> None:
        self.feed = feed
        self.mapping = mapping
        """The one that an admin saved, if there is one. Its format is the configured one's."""
        self._configured = mapping
        self._saved_text: str | None = None
        self._dispatcher = dispatcher
        self._settings = settings
        self._by = f"feed {feed.name}"
        self._turn = asyncio.Lock()
        self._alerted_at: dict[str, float] = {}

    @property
    def center(self) -> Center:
        center = self._settings.center
        return Center(self._dispatcher.rules.roster, center.weight_unit, center.service_area_nm)

    async def take(self, data: bytes, *, age: float = 0, name: str = "") -> Result:
        """Safe to repeat. Raises InputError once the message is kept and a person is alerted, or Unavailable."""
        async with self._turn:
            await self._follow_saved_mapping()
            read = None
            try:
                read = await asyncio.to_thread(self._read, data, name)
                zone = self._settings.console.zone
                result = await Tracker(self.feed, self.mapping, self._dispatcher, self.center, zone, *read, age).act()
            except (InputError, Refused) as error:
                await self._refuse(data, str(error).removeprefix(f"{SOURCE}: "), read)
                raise InputError(str(error)) from error
            await self._list(data, result, read)
            if result.alert:
                text = f"{self._about(read)} started no calls. {result.cause} Check it under Messages."
                await self._alert(text, key=text if read[0].incident else self._name(data))
            return result

    async def pass_over(self, data: bytes, cause: str) -> None:
        """For a message that must not be acted on. Spam rings nobody, but it may be CAD under a new address."""
        await self._follow_saved_mapping()
        read = None
        with contextlib.suppress(InputError):
            read = await asyncio.to_thread(self._read, data, "")
        if read and read[0].incident and (read[0].concerns_aircraft or read[0].question):
            await self._refuse(data, cause, read)
        else:
            await self._list(data, Result("ignored", cause=_sentence(cause)), read)

    async def report_down(self, part: str, text: str) -> None:
        """`part` is what has failed, such as its folder."""
        await self._alert(text, key=part, subject=f"{self.feed.name} {part}")

    async def report_working(self, part: str) -> None:
        """Ends that part's alert, also one that was raised before a restart or on another node."""
        subject = f"{self.feed.name} {part}"
        self._alerted_at.pop(part, None)
        if any(each.subject == subject for each in self._dispatcher.board.center.alerts):
            reason = f"the {part} of {self._by} can be read again"
            await self._dispatcher.submit(events.CauseEnded(at=0, kind="feed_down", subject=subject, reason=reason))

    async def _alert(self, text: str, key: str, subject: str | None = None) -> None:
        """Not again for a while, since CAD will export the same fault every few seconds."""
        now = time.monotonic()
        self._alerted_at = {each: at for each, at in self._alerted_at.items() if now - at < _ALERT_EVERY_SECONDS}
        if key not in self._alerted_at:
            kind: Literal["feed_down", "request_refused"] = "feed_down" if subject else "request_refused"
            home = self.feed.access.home
            await self._dispatcher.submit(
                events.Alerted(at=0, by=self._by, kind=kind, text=text, subject=subject, jurisdiction=home)
            )
            self._alerted_at[key] = now

    async def _follow_saved_mapping(self) -> None:
        """Looked up for each message, since it may have been saved on another node."""
        saved = await self._dispatcher.database.run(lambda db: feeds.saved_mapping(db, self.feed.name))
        if (text := saved.text if saved else None) == self._saved_text:
            return
        try:
            self.mapping = self._configured if text is None else self.checked_mapping(text)
        except InputError as error:
            self.mapping = self._configured
            warning = f"The mapping saved for {self._by} no longer fits, so the configured one is used. {error}"
            await self.report_down("mapping", tidy(warning[:400]))
        else:
            await self.report_working("mapping")
        self._saved_text = text

    def checked_mapping(self, text: str) -> Mapping:
        mapping = parse_mapping(text, "mapping")
        if mapping.format != self._configured.format:
            raise InputError(f"mapping: format: must be {self._configured.format}, as this feed's is")
        return mapping

    def _read(self, data: bytes, name: str) -> tuple[Reading, ValidFields]:
        try:
            return validation.read_message(data, self.mapping, self.center, SOURCE, name)
        except InputError:
            raise
        except Exception as error:  # a fault of ours must not hold up the feed, or lose the message
            log.error("message_not_read", feed=self.feed.name, cause=type(error).__name__)
            raise InputError(f"{SOURCE}: could not be read") from error

    def _about(self, read: tuple[Reading, ValidFields] | None) -> str:
        incident = read[0].incident if read else None
        return f"{f'Incident {incident[:60]}: a' if incident else 'A'} message from {self._by}"

    def _name(self, data: bytes) -> str:
        return f"{self.feed.name}-{hashlib.sha256(data).hexdigest()[:16]}"

    async def _refuse(self, data: bytes, cause: str, read: tuple[Reading, ValidFields] | None) -> None:
        name, cause = self._name(data), tidy(cause[:400])
        await asyncio.to_thread(_keep, self._settings.storage.unreadable / f"{name}.{self.mapping.suffix}", data)
        await self._list(data, Result("refused", cause=_sentence(cause)), read)
        text = f"{self._about(read)} was not acted on. Check it under Messages. Cause: {cause}"
        # With no incident number, each different message may be another patient.
        await self._alert(text, key=text if text.startswith("Incident") else name)

    async def _list(self, data: bytes, result: Result, read: tuple[Reading, ValidFields] | None) -> None:
        same = hashlib.sha256(f"{self._name(data)} {result.action} {result.request_id} {result.cause}".encode())
        text = await asyncio.to_thread(shown_text, data, self.mapping)
        message = Message(f"m{same.hexdigest()[:20]}", self.feed.name, time.time(), text, result.action, result.cause)
        if read:
            found, valid = read
            what = WhatWasRead(
                valid.fields, valid.unusable, [*valid.doubts], found.unique_id, found.concerns_aircraft, found.ending
            )
            message = replace(message, incident=found.incident and found.incident[:500], reading=what)
        message = replace(message, request_id=result.request_id)
        await self._dispatcher.database.run(lambda db: feed_messages.add(db, message))


def _sentence(cause: str) -> str:
    return f"{cause[:1].upper()}{cause[1:].removesuffix('.')}."


def _keep(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        log.error("message_not_kept", cause=error.strerror)  # the alert matters more

"""Acting on one feed's messages: one request for each incident, however often CAD exports it."""

import asyncio
import hashlib
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import structlog

from gateway.config.feeds import Feed
from gateway.config.mappings import Mapping
from gateway.config.settings import CenterSettings
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.fields import tidy
from gateway.dispatch.request import Request
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.intake import reading
from gateway.intake.documents import read_document
from gateway.store import feeds

# After this long without a word, an incident's number may belong to a new incident.
_FORGET_SECONDS = 24 * 3600
_ALERT_EVERY_SECONDS = 600
_SUFFIXES = {"json": ".json", "xml": ".xml", "page": ".txt"}


@dataclass(frozen=True)
class Result:
    action: Literal["requested", "amended", "unchanged", "ended", "ignored"]
    request_id: str | None = None


class Receiver:
    def __init__(
        self, feed: Feed, mapping: Mapping, dispatcher: Dispatcher, center: CenterSettings, kept: Path
    ) -> None:
        self.feed = feed
        self.mapping = mapping
        self._dispatcher = dispatcher
        self._center = center
        self._kept = kept
        self._by = f"feed {feed.name}"
        self._turn = asyncio.Lock()
        self._alerted_at: dict[str, float] = {}

    async def take(self, data: bytes, *, age: float = 0) -> Result:
        """Safe to repeat. Raises InputError once the message is kept and a person is alerted, or Unavailable."""
        async with self._turn:
            incident = None
            try:
                document = await asyncio.to_thread(read_document, data, self.mapping, "the message")
                found = reading.read(document, self.mapping)
                incident = found.incident
                return await self._act(found, age)
            except (InputError, Refused) as error:
                await self.refuse(data, str(error).removeprefix("the message: "), incident)
                raise InputError(str(error)) from error

    async def refuse(self, data: bytes, cause: str, incident: str | None = None) -> None:
        """A patient may be behind it."""
        path = self._kept / f"{self.feed.name}-{hashlib.sha256(data).hexdigest()[:16]}{_SUFFIXES[self.mapping.format]}"
        await asyncio.to_thread(_keep, path, data)
        about = f"Incident {incident[:60]}: a" if incident else "A"
        text = f"{about} message from {self._by} was not acted on. Look it up in CAD, and enter it by hand."
        text += f" Cause: {tidy(cause[:300])}"
        # With no incident number, each different message may be another patient.
        await self.alert(text, key=text if incident else path.name)

    async def alert(
        self, text: str, key: str, kind: Literal["request_refused", "feed_down"] = "request_refused"
    ) -> None:
        """Not again for a while, since CAD will export the same fault every few seconds."""
        now = time.monotonic()
        self._alerted_at = {each: at for each, at in self._alerted_at.items() if now - at < _ALERT_EVERY_SECONDS}
        if key not in self._alerted_at:
            await self._dispatcher.submit(events.Alerted(at=0, by=self._by, kind=kind, text=text))
            self._alerted_at[key] = now

    async def _act(self, found: reading.Reading, age: float) -> Result:
        if not found.incident:
            if found.concerns_aircraft:
                raise InputError("incident: was not found")
            return Result("ignored")
        key, now = found.incident.casefold(), time.time()
        known = await self._dispatcher.database.run(
            lambda db: feeds.recall(db, self.feed.name, key, now - _FORGET_SECONDS)
        )
        await self._dispatcher.load()  # another node may have taken the message before this one
        seen = known or feeds.Seen(self.feed.name, key, {}, None, None, now)
        numbered = self._dispatcher.board.numbered(key)
        mission = self._dispatcher.board.missions.get(seen.request_id or "") or next(
            (each for each in numbered if each.is_open), None
        )

        if found.ending:
            if not known and not mission and not found.concerns_aircraft:
                return Result("ignored")
            result = (
                await self._end(found, mission)
                if mission and seen.ending != found.ending
                else Result("unchanged", seen.request_id)
            )
            seen = replace(seen, ending=found.ending)
        elif not known and not found.concerns_aircraft:
            return Result("ignored")
        elif seen.ending and not (mission and mission.is_open):
            # It is as likely an old export arriving late as a new wish, and only a person can tell.
            raise InputError("it came after CAD had closed this incident")
        else:
            fields = reading.merged(seen.fields, found.fields)
            request = self._request(fields)
            if seen.request_id:
                result = await self._update(seen.request_id, self._request(seen.fields), request)
                if mission and mission.is_open and not found.concerns_aircraft:
                    text = (
                        f"Incident {request.incident}: CAD no longer shows an aircraft. If none is wanted, cancel it."
                    )
                    await self.alert(text, key=text)
            elif not mission and numbered:
                raise InputError("this incident has already had a request, which is closed")
            elif age > self.feed.max_age_minutes * 60:
                raise InputError(f"it is over {self.feed.max_age_minutes:g} minutes old, so nobody was called")
            else:
                result = Result("requested", await self._dispatcher.request(request, by=self._by))
            seen = replace(seen, fields=fields, request_id=result.request_id, ending=None)
        if seen != known or now - seen.seen_at > _ALERT_EVERY_SECONDS:
            await self._dispatcher.database.run(lambda db: feeds.remember(db, replace(seen, seen_at=now)))
        return result

    def _request(self, fields: dict[str, Any]) -> Request:
        center, roster = self._center, self._dispatcher.rules.roster
        return reading.as_request(fields, roster, center.weight_unit, center.service_area_nm, "the message")

    async def _update(self, request_id: str, old: Request, new: Request) -> Result:
        """Compared with the feed's own last word and not with the request, so a coordinator's amendment stands."""
        mission = self._dispatcher.board.missions.get(request_id)
        changes = reading.changes(old, new)
        if (not mission or mission.ended) and (old.kind, new.kind) == ("standby", "response"):
            raise InputError("it asks for a response, and this incident's stand-by is closed")
        if not mission or mission.ended or (not changes and old.kind == new.kind):
            return Result("unchanged", request_id)
        about: dict[str, Any] = {"at": 0, "by": self._by, "request_id": request_id}
        if (old.kind, new.kind) == ("standby", "response"):
            await self._dispatcher.submit(events.Upgraded(**about))
        if changes:
            await self._dispatcher.submit(events.Amended(**about, changes=changes, role=self.mapping.amends_as))
        if (new.kind, mission.request.kind, old.kind) == ("standby", "response", "response"):
            text = f"Incident {new.incident}: CAD now shows a stand-by, but the request is still a response."
            await self.alert(text, key=text)
        return Result("amended", request_id)

    async def _end(self, found: reading.Reading, mission: Mission) -> Result:
        """Closing an incident completes a flight that has arrived. For any other it is a cancellation."""
        about: dict[str, Any] = {"at": 0, "by": self._by, "request_id": mission.id}
        overdue = time.time() - self._dispatcher.rules.timing.eta_grace_minutes * 60
        arrived = [
            held.stage == "on_scene" or (held.eta_at is not None and held.eta_at < overdue) for held in mission.flying
        ]
        if not mission.is_open:
            return Result("unchanged", mission.id)
        if found.ending == "closed" and arrived and all(arrived):
            await self._dispatcher.submit(events.Completed(**about))
        else:
            await self._dispatcher.submit(
                events.CancelAsked(**about, cancellation=reading.as_cancellation(found, "the message"))
            )
        return Result("ended", mission.id)


def _keep(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        structlog.get_logger().error("message_not_kept", cause=error.strerror)  # the alert matters more

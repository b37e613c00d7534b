"""Following one feed's incidents: one request for each, however often and in whatever order CAD exports it."""

import time
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Any

from sqlalchemy import Connection

from gateway.config.feeds import Feed
from gateway.config.mappings import Mapping
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.fields import slug
from gateway.dispatch.incidents import Match, gap_nm
from gateway.dispatch.request import Request
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.intake import validation
from gateway.intake.reading import Reading, as_cancellation
from gateway.intake.validation import Center, ValidFields
from gateway.store import feeds
from gateway.store.feed_messages import Outcome
from gateway.store.feeds import Seen

SOURCE = "the message"
_REFRESH_SECONDS = 600
_SAME_SCENE_NM = 2
_NO_AIRCRAFT = "CAD no longer shows an aircraft. If none is wanted, cancel it."
_WRONG_CLOCK = (
    "CAD sent a change that is dated before its last, and was not applied. Its clock may be wrong: look it up."
)
_MOVED = "CAD moved the scene to another place, and the request was amended. Check that it is the same incident."
_OLD_POSITION = "CAD changed the place and gave no new position, so the earlier one stands. Check it."


@dataclass(frozen=True)
class Result:
    action: Outcome
    request_id: str | None = None
    cause: str = ""
    alert: bool = False
    """Whether the cause is yet to be put to a person."""


@dataclass(frozen=True)
class Tracker:
    """Acts on one message. Raises InputError or Refused if that cannot be done, and then remembers nothing."""

    feed: Feed
    mapping: Mapping
    dispatcher: Dispatcher
    center: Center
    zone: tzinfo | None
    found: Reading
    valid: ValidFields
    age: float

    async def act(self) -> Result:
        found, now = self.found, time.time()
        if not found.incident:
            if found.concerns_aircraft:
                raise InputError("no incident number was found in it")
            return Result("questioned", cause=found.question, alert=True) if found.question else _IGNORED
        number = found.incident.casefold()
        known = await self._recall(number, now)
        seen = known or Seen(self.feed.name, number)
        seen = replace(seen, history=replace(seen.history, unique_id=found.unique_id or seen.history.unique_id))
        if (seconds := self._seconds_older(seen)) > 0:
            result, seen = await self._older(seen, seconds)
        else:
            result, seen = await (self._end(seen, known is not None) if found.ending else self._newest(seen))
            asked = [*self.valid.doubts, *filter(None, [found.question])]
            times = seen.history.times | found.times
            history = replace(seen.history, times=times, had_aircraft=found.concerns_aircraft, asked=asked)
            seen = replace(seen, history=history)
        worth_keeping = known or found.times or result.action != "ignored"
        if worth_keeping and (seen != known or now - seen.seen_at > _REFRESH_SECONDS):
            await self.dispatcher.database.run(lambda db: feeds.remember(db, replace(seen, seen_at=now)))
        return result

    async def _recall(self, number: str, now: float) -> Seen | None:
        """Among incidents that share a number, a message with no id is about the one that is open."""
        name, unique_id = self.feed.name, self.found.unique_id

        def look_up(db: Connection) -> tuple[Seen | None, list[Seen]]:
            known = feeds.recall(db, name, number, now - feeds.FORGET_SECONDS, unique_id)
            return known, [] if unique_id else feeds.numbered(db, name, number)

        known, numbered = await self.dispatcher.database.run(look_up)
        await self.dispatcher.load()  # another node may have taken the message before this one
        if len(under_way := [each for each in numbered if self._open(each)]) > 1:
            raise InputError("two open requests have this number, and it does not say which it is about")
        return under_way[0] if under_way else known

    @property
    def _by(self) -> str:
        return f"feed {self.feed.name}"

    def _open(self, seen: Seen) -> Mission | None:
        mission = self.dispatcher.board.missions.get(seen.request_id or "")
        return mission if mission and mission.is_open else None

    def _cad_id(self, seen: Seen) -> str | None:
        return f"{self.feed.name}:{seen.history.unique_id}" if seen.history.unique_id else None

    def _comparable(self, fields: dict[str, Any]) -> Request:
        """An incident that a coordinator entered may have come with no place."""
        return validation.as_request({"description": "-"} | fields, self.center, SOURCE)

    async def _ask(self, request_id: str, text: str) -> None:
        await self.dispatcher.submit(events.Questioned(at=0, by=self._by, request_id=request_id, text=text))

    def _seconds_older(self, seen: Seen) -> float:
        """Than the newest message so far. 0 if that cannot be told."""
        for way, written in self.found.times.items():
            if way in seen.history.times:
                ours, newest = datetime.fromisoformat(written), datetime.fromisoformat(seen.history.times[way])
                return (newest - ours).total_seconds() if (ours.tzinfo is None) == (newest.tzinfo is None) else 0
        return 0

    def _in_repeated_hour(self) -> bool:
        """When the clocks go back, a later export can have an earlier time."""
        times = [datetime.fromisoformat(each) for each in self.found.times.values()]
        local = [each.replace(tzinfo=self.zone) for each in times if each.tzinfo is None]
        return any(each.timestamp() != each.replace(fold=1).timestamp() for each in local)

    async def _older(self, seen: Seen, seconds: float) -> tuple[Result, Seen]:
        """It only fills in what newer messages left blank, as it would have if it had come in its turn."""
        found, cause = self.found, "It is older than a message that came before it."
        if not seen.request_id:
            if not found.concerns_aircraft or found.ending or seen.ending == "closed":
                return Result("ignored", cause=cause), seen
            return Result("questioned", cause=f"It asks for an aircraft. {cause}", alert=True), seen
        if not self._open(seen) or seen.ending or seen.history.unsure:
            return Result("unchanged", seen.request_id, cause), seen
        if found.ending:
            text = f"CAD {found.ending} it, in a message older than its last. If no aircraft is wanted, cancel it."
            await self._ask(seen.request_id, text)
            return Result("questioned", seen.request_id, text), seen
        clock_in_doubt = seconds > self.feed.max_age_minutes * 60 or self._in_repeated_hour()
        if clock_in_doubt and validation.merged(seen.fields, self.valid.fields) != seen.fields:
            await self._ask(seen.request_id, _WRONG_CLOCK)
        fields = validation.merged(self.valid.fields, seen.fields)
        result = await self._amend(seen.request_id, self._comparable(seen.fields), self._comparable(fields))
        return replace(result, cause=cause), replace(seen, fields=fields)

    async def _newest(self, seen: Seen) -> tuple[Result, Seen]:
        found = self.found
        if not self._open(seen) and not found.concerns_aircraft:
            if found.question and not seen.request_id:
                return Result("questioned", cause=found.question, alert=found.question not in seen.history.asked), seen
            return Result("unchanged", seen.request_id) if seen.request_id else _IGNORED, seen
        if seen.ending and not self._open(seen):
            # It is as likely an old export arriving late as a new wish, and only a person can tell.
            raise InputError("it came after CAD had closed this incident")
        return await (self._update(seen, seen.request_id) if seen.request_id else self._request(seen))

    async def _request(self, seen: Seen) -> tuple[Result, Seen]:
        request, doubts = validation.first_request(self.valid, self.center, SOURCE)
        board, cad_id = self.dispatcher.board, self._cad_id(seen)
        placement = self.dispatcher.rules.place(request.location.coordinates, self.feed.access)
        joined = board.open_for(request, cad_id, placement)
        if not joined and board.about(request, cad_id, placement):
            raise InputError("this incident has already had a request, which is closed")
        if self.age > self.feed.max_age_minutes * 60:
            raise InputError(f"it is over {self.feed.max_age_minutes:g} minutes old, so nobody was called")
        unsure = joined is not None and joined.match(request, cad_id) is not Match.SAME
        request_id = await self.dispatcher.request(
            request, by=self._by, cad_id=cad_id, doubts=doubts, placement=placement
        )
        history = replace(seen.history, unsure=unsure)
        return Result("requested", request_id), replace(
            seen, fields=self.valid.fields, request_id=request_id, history=history
        )

    async def _update(self, seen: Seen, request_id: str) -> tuple[Result, Seen]:
        """Compared with the feed's own last word and not with the request, so a coordinator's amendment stands."""
        found, given = self.found, dict(self.valid.fields)
        if found.last_field in ("description", "nature") and found.last_field in given:
            was, now = (str(each.get(found.last_field, "")).casefold() for each in (seen.fields, given))
            if was.startswith(now):  # the page was cut there
                del given[found.last_field]
        if found.question and found.question not in seen.history.asked and self._open(seen):
            await self._ask(request_id, f"A message from CAD was not applied. {found.question}")
            return Result("questioned", request_id, found.question), seen
        fields = validation.merged(seen.fields, given)
        old, new = self._comparable(seen.fields), self._comparable(fields)
        if not found.unique_id and _is_elsewhere(old, new, given) and (_differs(old, new) or not self._open(seen)):
            raise InputError("it has the number of an earlier incident but another place, and may be a new one")
        questions = [each for each in self.valid.doubts if each not in seen.history.asked]
        if seen.history.unsure and (validation.changes(old, new) or old.kind != new.kind):
            raise InputError("it changes an incident that shares its number with a request from another sender")
        result = await self._amend(request_id, old, new)
        if seen.history.had_aircraft and not found.concerns_aircraft and not found.question:
            questions.append(_NO_AIRCRAFT)
        if old.location.coordinates and "coordinates" not in given and _is_elsewhere(old, new, given):
            questions.append(_OLD_POSITION)
        elif not found.unique_id and _is_elsewhere(old, new, given) and _is_elsewhere(old, new, {}):
            questions.append(_MOVED)
        for text in questions if self._open(seen) else ():
            await self._ask(request_id, text)
        return replace(result, cause=" ".join(questions)), replace(seen, fields=fields, ending=None)

    async def _amend(self, request_id: str, old: Request, new: Request) -> Result:
        mission = self.dispatcher.board.missions.get(request_id)
        changes, upgrades = validation.changes(old, new), (old.kind, new.kind) == ("standby", "response")
        if (not mission or mission.ended) and upgrades:
            raise InputError("it asks for a response, and this incident's stand-by is closed")
        if not mission or mission.ended or (not changes and old.kind == new.kind):
            return Result("unchanged", request_id)
        about: dict[str, Any] = {"at": 0, "by": self._by, "request_id": request_id}
        if upgrades:
            await self.dispatcher.submit(events.Upgraded(**about))
        if changes:
            await self.dispatcher.submit(events.Amended(**about, changes=changes, role=self.mapping.amends_as))
        if (new.kind, mission.request.kind, old.kind) == ("standby", "response", "response"):
            await self._ask(request_id, "CAD now shows a stand-by, but the request is still a response.")
        return Result("amended", request_id)

    async def _end(self, seen: Seen, known: bool) -> tuple[Result, Seen]:
        found, after = self.found, replace(seen, ending=self.found.ending)
        if seen.ending == found.ending:
            return Result("unchanged", seen.request_id), seen
        sure, perhaps = self._requests_ended(seen)
        if sure:
            await self._submit_ending(sure)
            return Result("ended", sure.id), replace(after, request_id=sure.id, fields=seen.fields or self.valid.fields)
        text = (
            f"CAD {found.ending} an incident with this number, which may be another one. If it is this one, cancel it."
        )
        for mission in perhaps:
            await self._ask(mission.id, text)
        if perhaps:
            return Result("questioned", perhaps[0].id, text), after
        if seen.request_id:
            return Result("unchanged", seen.request_id), after
        if not found.concerns_aircraft:
            return _IGNORED, seen
        if found.ending == "cancelled" and not known:
            return Result("questioned", cause="It cancels an incident that has no request here.", alert=True), after
        return Result("unchanged", cause=f"It is {found.ending}, and has no request here."), after

    def _requests_ended(self, seen: Seen) -> tuple[Mission | None, list[Mission]]:
        """The open request that the message is surely about, or else those that it may be about."""
        if seen.request_id:
            if not (mission := self._open(seen)):
                return None, []
            old, new = (
                self._comparable(seen.fields),
                self._comparable(validation.merged(seen.fields, self.valid.fields)),
            )
            another = not self.found.unique_id and _is_elsewhere(old, new, self.valid.fields) and _differs(old, new)
            return (None, [mission]) if another or seen.history.unsure else (mission, [])
        details, cad_id = self._comparable(self.valid.fields), self._cad_id(seen)
        numbered = self.dispatcher.board.numbered(details.incident)
        numbered = [each for each in numbered if each.is_open and self.feed.access.covers(each.jurisdiction)]
        if sure := next((each for each in numbered if each.match(details, cad_id) is Match.SAME), None):
            return sure, []
        return None, [each for each in numbered if each.match(details, cad_id) is not Match.OTHER]

    async def _submit_ending(self, mission: Mission) -> None:
        """Closing an incident completes a flight that has arrived. For any other it is a cancellation."""
        about: dict[str, Any] = {"at": 0, "by": self._by, "request_id": mission.id}
        overdue = time.time() - self.dispatcher.rules.timing.eta_grace_minutes * 60
        arrived = [
            held.has_reached("on_scene") or (held.eta_at is not None and held.eta_at < overdue)
            for held in mission.flying
        ]
        if self.found.ending == "closed" and arrived and all(arrived):
            await self.dispatcher.submit(events.Completed(**about))
        else:
            await self.dispatcher.submit(events.CancelAsked(**about, cancellation=as_cancellation(self.found, SOURCE)))


_IGNORED = Result("ignored", cause="It concerns no aircraft.")


def _is_elsewhere(old: Request, new: Request, given: dict[str, Any]) -> bool:
    """By the position, if the message gave one. Otherwise by the place's words, unless it only adds or drops some."""
    if "coordinates" in given and old.location.coordinates:
        return (gap_nm(old.location, new.location) or 0) > _SAME_SCENE_NM
    was, now = (set(slug(each.location.description or "").split("_")) - {""} for each in (old, new))
    return not (was <= now or now <= was)


def _differs(old: Request, new: Request) -> bool:
    """A corrected position leaves the rest as it was."""
    moved = slug(old.location.description or "") != slug(new.location.description or "")
    return moved and (slug(old.nature) != slug(new.nature) or slug(old.agency) != slug(new.agency))

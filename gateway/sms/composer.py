"""Keeping each provider's texts up with the request. It runs after each commit and apart from it, so no call waits."""

import time
import uuid

from sqlalchemy import Connection

from gateway.dialog.turndowns import alike
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import brief_for
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.told import CONTACT, FLIGHT_FACTS, values_of
from gateway.dispatcher import Dispatcher
from gateway.sms import codes
from gateway.sms.sender import Sender
from gateway.sms.threads import Due, Thread, knowledge, texts_due
from gateway.sms.wording import Wording
from gateway.store import texts, trail
from gateway.worker import Worker

# More would not fit a text. The rest are told when the provider tries to accept.
_MOST_TURNDOWNS = 6
_LONGEST_BODY = 1500


class Composer(Worker):
    def __init__(self, dispatcher: Dispatcher, wording: Wording, sender: Sender) -> None:
        super().__init__()
        self._dispatcher = dispatcher
        self._wording = wording
        self._sender = sender
        self._seen: dict[str, Mission] = {}

    def brief(self, mission: Mission, aircraft: str) -> Brief | None:
        """None if the aircraft has left the roster."""
        draft = Draft(self._dispatcher.board, self._dispatcher.rules, time.time())
        found = draft.roster.get(aircraft)
        return brief_for(draft, mission, found, None) if found else None

    async def work(self) -> None:
        self._seen = {key: each for key, each in self._seen.items() if key in self._dispatcher.board.missions}
        for request_id in list(self._dispatcher.board.missions):
            mission = self._dispatcher.board.missions.get(request_id)
            if mission and mission is not self._seen.get(request_id):
                await self._catch_up(mission)
                self._seen[request_id] = mission

    async def _catch_up(self, mission: Mission) -> None:
        names = dict.fromkeys(
            [*(each.aircraft for each in mission.attempts), *([mission.ask.aircraft] if mission.ask else [])]
        )
        briefs = [brief for name in names if (brief := self.brief(mission, name)) and brief.aircraft.sms]

        def write(db: Connection) -> None:
            stored = texts.threads(db, mission.id)
            for brief in briefs:
                before = stored.get(brief.aircraft.name, "{}")
                thread = Thread.model_validate_json(before)
                stage = thread.stage
                due = texts_due(thread, mission, brief)
                if thread.stage != stage:
                    _outdate(db, brief, thread)
                for each in due:
                    self._write(db, mission, brief, thread, each)
                if thread.model_dump_json() != before:
                    texts.save_thread(db, mission.id, brief.aircraft.name, thread.model_dump_json())

        if briefs:
            await self._dispatcher.database.run(write)
            self._sender.nudge()

    def offer_again(self, db: Connection, mission: Mission, brief: Brief, told: list[str]) -> None:
        """After an acceptance that came before some news: the news, and a new code."""
        thread = Thread.model_validate_json(texts.threads(db, mission.id).get(brief.aircraft.name, "{}"))
        thread.stage, thread.offered = "offered", knowledge(brief)
        thread.notices = [each.id for each in mission.notices if each.aircraft == brief.aircraft.name]
        self._offer(db, mission, brief, thread, told)
        texts.save_thread(db, mission.id, brief.aircraft.name, thread.model_dump_json())

    def _offer(self, db: Connection, mission: Mission, brief: Brief, thread: Thread, told: list[str] | None) -> None:
        now, wording = time.time(), self._wording
        groups = alike(brief, [each for each in brief.turndowns if each.id not in (told or ())])
        fitting = {each.id for group in groups[:_MOST_TURNDOWNS] for each in group}
        untold = [each for each in brief.turndowns if each.id in fitting]
        known = [*(told or ()), *(each.id for each in untold)]
        thread.code = codes.issue(db, mission, brief, brief.aircraft.sms or "", known, now)
        thread.remember(brief, FLIGHT_FACTS)
        turndowns = "\n".join(wording.turndowns(brief, untold, now))
        body = wording.text(
            "offer", brief, again=told is not None, turndowns=turndowns, facts=wording.facts(brief), code=thread.code
        )
        queue(db, "offer", body, brief, code=thread.code)

    def _write(self, db: Connection, mission: Mission, brief: Brief, thread: Thread, due: Due) -> None:
        wording, notice, now = self._wording, due.notice, time.time()
        fields = notice.fields if notice else []
        if due.kind == "offer":
            return self._offer(db, mission, brief, thread, None)
        if due.kind == "released":
            release = notice.release if notice else brief.release
            return queue(db, due.kind, wording.text(due.kind, brief, stand_down=due.stand_down, release=release), brief)
        if not thread.code:
            thread.code = codes.issue(db, mission, brief, brief.aircraft.sms or "", [], now)
        held = mission.assignment(brief.aircraft.name)
        contact, changes = ("landing_zone", *CONTACT), ""
        if due.kind == "assigned":
            thread.remember(brief, contact)
        elif due.kind == "amendment":
            # A notice that is still being phoned through can bring a field again that has been texted.
            values = values_of(brief.request)
            if not (
                changes := wording.changes(brief, [name for name in fields if thread.told.get(name) != values[name]])
            ):
                return None
            thread.remember(brief, fields)
        body = wording.text(
            due.kind,
            brief,
            code=thread.code,
            eta=held and held.eta_minutes,
            contact=wording.lines(brief, contact),
            changes=changes,
            turndowns="\n".join(wording.turndowns(brief, [each for each in brief.turndowns if each.id in fields], now)),
        )
        return queue(db, due.kind, body, brief, code=thread.code)


def queue(
    db: Connection, kind: str, body: str, about: Brief | None, *, number: str = "", code: str | None = None
) -> None:
    """With a code, its link is added to the text."""
    now = time.time()
    request_id, aircraft = (about.request_id, about.aircraft.name) if about else (None, None)
    number = number or (about and about.aircraft.sms) or ""
    if len(body) > _LONGEST_BODY:
        head, _, last = body.rpartition("\n")
        body = f"{head[: _LONGEST_BODY - 250]}...(more at link)\n{last[:200]}"
    text = texts.Text(uuid.uuid4().hex, number, kind, body, texts.WAITING, now, now, request_id, aircraft, code)
    texts.add(db, text)
    trail.append(
        db, request_id, now, "text.sent", {"text_id": text.id, "aircraft": aircraft, "kind": kind, "body": body}
    )


def _outdate(db: Connection, brief: Brief, thread: Thread) -> None:
    """An offer that Twilio has not taken yet must not arrive after the news that ends it."""
    for text in texts.with_status(db, texts.WAITING):
        if (text.request_id, text.aircraft) == (brief.request_id, brief.aircraft.name) and text.kind in (
            "offer",
            "assigned",
        ):
            thread.told = {}
            texts.amend(db, text.id, status="outdated")
            data = {"text_id": text.id, "aircraft": text.aircraft, "status": "outdated", "error_code": None}
            trail.append(db, text.request_id, time.time(), "text.status", data)

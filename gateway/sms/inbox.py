"""Acting on providers' texts, in the order in which they came."""

import contextlib
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from sqlalchemy import Connection

from gateway.config.channels import SmsSettings
from gateway.dialog.grammar import Grammar
from gateway.dialog.meaning import Meaning
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Brief, Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import availability_in_words
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.statuses import PASSING_REASONS
from gateway.dispatch.roster import Aircraft
from gateway.dispatcher import Dispatcher
from gateway.sms import codes, replies
from gateway.sms.answering import event_for
from gateway.sms.composer import Composer, queue
from gateway.sms.sender import Sender
from gateway.sms.status_texts import StatusText, minutes_out, refuses_all, status_text, without_pins
from gateway.sms.twilio import Received
from gateway.sms.wording import Wording
from gateway.store import board, texts, trail
from gateway.store.database import Unavailable
from gateway.worker import Worker

_HINTS = ("hint", "no_code")
# An auto-responder answers every hint. Counted for each number, these end the exchange.
_MOST_HINTS = 2
_MOST_ANSWERS = 12
_ANSWERS = (*_HINTS, "declined", "checking", "progress", "status", "status_refused")
_COUNTED_SECONDS = 3600
_MOST_WRONG_PINS = 3
_LOCKED_SECONDS = 24 * 3600
_ROUNDED_SECONDS = 1  # Twilio lists its times to the second


class Inbox(Worker):
    def __init__(
        self,
        dispatcher: Dispatcher,
        composer: Composer,
        sender: Sender,
        wording: Wording,
        grammar: Grammar,
        settings: SmsSettings,
    ) -> None:
        super().__init__()
        self._dispatcher = dispatcher
        self._database = dispatcher.database
        self._composer = composer
        self._sender = sender
        self._wording = wording
        self._grammar = grammar
        self._settings = settings

    async def receive(self, sid: str, number: str, body: str, *, opted_out: bool) -> None:
        """Stored before Twilio is answered. A signature never expires, so a repeat is known by its id and dropped."""
        now = time.time()
        await self._store([_unread(Received(sid, number, body, now), now, opted_out=opted_out)])

    async def receive_missed(self, missed: Sequence[Received]) -> None:
        """All at once, so that none is read before it is known what followed it."""
        now = time.time()
        await self._store([_unread(replace(each, at=min(each.at, now - 0.001)), now) for each in missed])

    async def _store(self, received: Sequence[texts.Text]) -> None:
        def write(db: Connection) -> None:
            for text in received:
                if not texts.one(db, text.id):
                    texts.add(db, text)

        await self._database.run(write)
        self.nudge()
        self._dispatcher.stir()

    async def work(self) -> None:
        for text in await self._database.look_up(lambda db: texts.with_status(db, texts.UNREAD)):
            try:
                await self._read(text)
            except Unavailable:
                raise
            except Exception:
                # One text that cannot be handled must not hold up those behind it.
                await self._close(text, None, "error")
                message = "A provider's text could not be handled. Call that provider."
                await self._dispatcher.submit(
                    events.Alerted(at=0, kind="text_failed", text=message, call=self._fleet(text))
                )
                raise
            self._sender.nudge()

    def _rows(self, text: texts.Text) -> list[Aircraft]:
        return [each for each in self._dispatcher.rules.roster.aircraft if each.sms == text.number]

    def _fleet(self, text: texts.Text) -> tuple[str, ...]:
        return tuple(each.name for each in self._rows(text))

    async def _read(self, text: texts.Text) -> None:
        if not (fleet := self._fleet(text)):
            return await self._close(text, None, "unknown sender")
        if text.kind == "opt_out":
            return await self._opted_out(text, fleet)
        found = await self._database.look_up(lambda db: self._live_codes(db, text))
        if not found and any(each.pin for each in self._rows(text)) and (command := status_text(text.body)):
            return await self._set_status(text, command)
        brief = self._composer.brief(found[0][1], found[0][0].aircraft) if len(found) == 1 else None
        if not brief:
            return await self._without_code(text, fleet)
        code = found[0][0]
        meaning = replies.meaning_of(text.body, code.code, brief, self._grammar, self._dispatcher.rules.roster)
        if meaning.intent == "unclear":
            if brief.status == "assigned":
                if replies.needs_no_answer(codes.CODE.sub(" ", text.body), self._grammar):
                    return await self._close(text, brief, "acknowledgement")
                await self._trouble(brief, "unclear_text")  # "diverted", "chip light": it may not be coming
            return await self._hint(text, brief)
        if await self._is_outdated(text, meaning, code.aircraft, found[0][1]):
            await self._trouble(brief, "late_text")
            return await self._close(text, brief, "too late to act on")
        event = event_for(meaning, brief, "sms", code.told, code.revision)
        if isinstance(event, events.Declined) and (event.reason in PASSING_REASONS or refuses_all(text.body)):
            minutes = minutes_out(text.body, text.created_at, self._dispatcher.rules.zone)
            event = event.model_copy(update={"out_minutes": minutes})
        with contextlib.suppress(Refused):
            await self._dispatcher.submit(event)
        return await self._answer(text, code, meaning, brief)

    async def _is_outdated(self, text: texts.Text, meaning: Meaning, aircraft: str, mission: Mission) -> bool:
        """Whether a text that the webhook missed may no longer be its sender's word."""
        if text.due_at <= text.created_at or meaning.intent == "human":
            return False
        if meaning.intent == "decline":
            return bool(
                (held := mission.assignment(aircraft)) and held.accepted_at > text.created_at + _ROUNDED_SECONDS
            )
        return (
            time.time() - text.created_at > self._settings.validity_seconds
            or any(each.aircraft == aircraft and each.at >= text.created_at for each in mission.turndowns)
            or await self._database.look_up(lambda db: texts.has_sequel(db, text))
        )

    async def _set_status(self, text: texts.Text, command: StatusText) -> None:
        """The sender's number can be forged, so it changes nothing without the PIN."""
        rows, dispatcher = self._rows(text), self._dispatcher
        since = time.time() - _LOCKED_SECONDS
        wrong = await self._database.look_up(lambda db: texts.count_since(db, text.number, ("wrong_pin",), since))
        if command.available is not None:
            # It answers no request and aborts no flight, but its sender may think so.
            for brief in self._open_briefs(self._fleet(text)):
                if brief.status != "released" and command.may_concern(brief.aircraft, rows):
                    await self._trouble(brief, "unclear_text")
        if wrong >= _MOST_WRONG_PINS:
            return await self._answer_status(text, "status_refused", cause="too many wrong PINs today")
        if not (concerned := command.unlocks(rows)):
            return await self._answer_status(text, "wrong_pin")
        if command.available is not None:
            try:
                aircraft, status = command.report(rows, text.created_at, dispatcher.rules.zone)
            except ValueError as error:
                return await self._answer_status(text, "status_refused", cause=str(error))
            by, concerned = f"{aircraft.provider}, by text", [aircraft]
            await dispatcher.submit(events.StatusReported(at=0, by=by, aircraft=aircraft.name, status=status))
        draft = Draft(dispatcher.board, dispatcher.rules, time.time())
        lines = [f"{each.name}: {availability_in_words(draft, each)}" for each in concerned[:8]]
        return await self._answer_status(text, "status", statuses="\n".join(lines))

    async def _answer_status(self, text: texts.Text, kind: str, **values: str) -> None:
        body = self._wording.text(kind, None, **values)

        def write(db: Connection) -> None:
            self._mark_read(db, text, None, kind)
            if kind == "wrong_pin":  # always, since these are what is counted
                queue(db, kind, body, None, number=text.number)
            else:
                _reply(db, text, kind, body, None)

        await self._database.run(write)

    def _live_codes(self, db: Connection, text: texts.Text) -> list[tuple[texts.ReplyCode, Mission]]:
        found = [texts.find_code(db, number=text.number, code=each) for each in set(replies.codes_in(text.body))]
        return [
            (code, mission)
            for code in found
            if code and (mission := board.mission(db, code.request_id))
            if codes.is_live(code, mission, self._settings.code_minutes, text.created_at)
        ]

    async def _answer(self, text: texts.Text, code: texts.ReplyCode, meaning: Meaning, before: Brief) -> None:
        """Say what the reply did. An assignment or a stand-down is texted by the composer, like any other."""
        mission = self._dispatcher.board.missions.get(code.request_id)
        brief = (mission and self._composer.brief(mission, code.aircraft)) or before
        held = mission and mission.assignment(code.aircraft)
        wording = self._wording

        def write(db: Connection) -> None:
            self._mark_read(db, text, brief, meaning.intent)
            if meaning.intent == "accept" and mission and brief.instruction == "answer":
                self._composer.offer_again(db, mission, brief, code.told)
            elif meaning.topic == "lift_off" and not (held and held.kind == "response"):
                _reply(db, text, "progress", wording.text("do_not_launch", brief, standby=bool(held)), brief)
            elif meaning.intent == "decline":
                reason = wording.reason(meaning.reason or "other", meaning.weather_at)
                _reply(
                    db,
                    text,
                    "declined",
                    wording.text("declined", brief, aborted=before.status == "assigned", reason=reason),
                    brief,
                )
            elif meaning.intent == "wait" and brief.checking_until:
                minutes = max(1, math.ceil((brief.checking_until - time.time() - 1) / 60))
                _reply(db, text, "checking", wording.text("checking", brief, minutes=minutes, code=code.code), brief)
            elif held and before.status == "assigned" and meaning.intent in ("answer", "accept"):
                body = wording.text("progress", brief, lifted_off=held.stage == "en_route", eta=held.eta_minutes)
                _reply(db, text, "progress", body, brief)

        await self._database.run(write)

    async def _without_code(self, text: texts.Text, fleet: tuple[str, ...]) -> None:
        """It changes nothing. But if it reads like a decision, its sender is acting on it, and a person must know."""
        briefs = self._open_briefs(fleet)
        brief = briefs[0] if briefs else None
        if replies.needs_no_answer(text.body, self._grammar):
            return await self._close(text, brief, "acknowledgement")
        words = codes.CODE.sub(" ", text.body)
        for each in briefs:
            decision = self._grammar.understand(words, "decision", aircraft=each.aircraft.name)
            flying = self._grammar.understand(words, "update", aircraft=each.aircraft.name).topic == "lift_off"
            # A bare "yes" is also Twilio's word for turning texts back on, and the hint answers it.
            if (
                decision.intent == "decline"
                or decision.condition
                or flying
                or (decision.intent == "accept" and len(words.split()) > 1)
            ):
                await self._trouble(each, "unclear_text")
        return await self._hint(text, None if replies.codes_in(text.body) else brief, about=brief)

    async def _opted_out(self, text: texts.Text, fleet: tuple[str, ...]) -> None:
        briefs = self._open_briefs(fleet)
        for brief in briefs:
            await self._trouble(brief, "opted_out")
        if not briefs:
            message = (
                f"The provider of {fleet[0]} texted a word that turns our texts off. Call it, and have it text START."
            )
            await self._dispatcher.submit(events.Alerted(at=0, kind="opted_out", text=message, call=fleet[:1]))
        await self._close(text, briefs[0] if briefs else None, "opt_out")

    async def _trouble(self, brief: Brief, kind: Literal["opted_out", "unclear_text", "late_text"]) -> None:
        about = {"request_id": brief.request_id, "aircraft": brief.aircraft.name}
        await self._dispatcher.submit(events.Trouble(at=0, channel="sms", kind=kind, **about))

    def _open_briefs(self, fleet: tuple[str, ...]) -> list[Brief]:
        """The open requests that this provider was asked about and has not turned down, newest first."""
        missions = sorted(self._dispatcher.board.missions.values(), key=lambda each: -each.opened_at)
        return [
            brief
            for mission in missions
            for name in fleet
            if mission.is_open and (last := mission.last_attempt(name)) and last.outcome != "declined"
            if (brief := self._composer.brief(mission, name))
        ]

    async def _hint(self, text: texts.Text, brief: Brief | None, about: Brief | None = None) -> None:
        kind = "hint" if brief and brief.status != "released" else "no_code"
        body = self._wording.text(kind, assigned=brief and brief.status == "assigned")

        def write(db: Connection) -> None:
            self._mark_read(db, text, brief or about, "unclear")
            if texts.count_since(db, text.number, _HINTS, time.time() - _COUNTED_SECONDS) < _MOST_HINTS:
                _reply(db, text, kind, body, brief or about)

        await self._database.run(write)

    async def _close(self, text: texts.Text, brief: Brief | None, understood: str) -> None:
        await self._database.run(lambda db: self._mark_read(db, text, brief, understood))

    def _mark_read(self, db: Connection, text: texts.Text, brief: Brief | None, understood: str) -> None:
        request_id, aircraft = (brief.request_id, brief.aircraft.name) if brief else (None, None)
        body = without_pins(text.body, self._rows(text))
        texts.amend(db, text.id, status="received", body=body, request_id=request_id, aircraft=aircraft)
        data: dict[str, object] = {"text_id": text.id, "aircraft": aircraft, "body": body, "understood": understood}
        data |= {"late_seconds": round(late)} if (late := text.due_at - text.created_at) > 0 else {}
        trail.append(db, request_id, text.created_at, "text.received", data)


def _unread(text: Received, now: float, *, opted_out: bool = False) -> texts.Text:
    kind = "opt_out" if opted_out or replies.opts_out(text.body) else "reply"
    return texts.Text(text.sid, text.number, kind, text.body, texts.UNREAD, text.at, now)


def _reply(db: Connection, to: texts.Text, kind: str, body: str, brief: Brief | None) -> None:
    if texts.count_since(db, to.number, _ANSWERS, time.time() - _COUNTED_SECONDS) < _MOST_ANSWERS:
        queue(db, kind, body, brief, number=to.number)

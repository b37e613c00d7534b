"""Test calls on a schedule, and the alert that a provider's line has gone bad."""

import asyncio
import time
from dataclasses import asdict, replace
from typing import NamedTuple

from sqlalchemy import Connection

from gateway.config.line_tests import LineTestSettings
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.availability import local_time
from gateway.dispatch.cascade import events
from gateway.dispatch.duty import parse_duty_hours
from gateway.dispatch.roster import Aircraft, PhoneLine
from gateway.dispatcher import Dispatcher
from gateway.service.calls.switchboard import Switchboard
from gateway.service.doctor.line_test import LineTest
from gateway.store import trail
from gateway.telephony.interface import Telephony
from gateway.worker import Worker

TESTED = "line.tested"
_LOOK_SECONDS = 30
_AGAIN_SECONDS = 15 * 60
_DAY_SECONDS = 86_400
# For the carrier to free a line that we have hung up on.
_RELEASE_SECONDS = 2


class _Last(NamedTuple):
    """A line's latest test."""

    at: float
    will_repeat: bool


class LineTester(Worker):
    """The lead's worker that tests each line in the roster, one at a time and only while nobody is being asked.

    A dispatcher may only have been busy, so a bad result is alerted once a second call bears it out, or at once if the
    hours leave no time for one. The results are in the trail, which is also how the next lead knows what is due.
    """

    def __init__(
        self,
        settings: LineTestSettings,
        dispatcher: Dispatcher,
        switchboard: Switchboard,
        telephony: Telephony,
        call_config: CallConfig,
    ) -> None:
        super().__init__()
        self._settings = settings
        self._hours = parse_duty_hours(settings.hours) if settings.hours else None
        self._dispatcher = dispatcher
        self._switchboard = switchboard
        self._telephony = telephony
        self._call_config = call_config
        self._test: LineTest | None = None
        self._dialed_at: dict[PhoneLine, float] = {}
        """So that a result that could not be stored does not have a provider rung over and over."""
        switchboard.make_way = self._make_way

    async def work(self) -> float:
        if not self._is_allowed(now := time.time()):
            return _LOOK_SECONDS
        latest = await self._dispatcher.database.read(lambda db: self._latest(db, now))
        for line, fleet in self._lines().items():
            if self._is_due(line, latest.get(line), now) and self._is_quiet(fleet):
                await self._try(line, fleet, repeated=line in latest and latest[line].will_repeat)
                break
        return _LOOK_SECONDS

    async def _make_way(self, number: str) -> None:
        """A real call is about to be dialed. It waits only if it would find its own number busy with the test."""
        if test := self._test:
            test.call.drop()
            if test.line.number == number:
                await asyncio.sleep(_RELEASE_SECONDS)

    def _is_allowed(self, at: float) -> bool:
        return self._hours is not None and self._hours.covers(local_time(at, self._dispatcher.rules.zone))

    def _lines(self) -> dict[PhoneLine, list[Aircraft]]:
        lines: dict[PhoneLine, list[Aircraft]] = {}
        for aircraft in self._dispatcher.rules.roster.aircraft:
            for line in (each for each in aircraft.phones if each.number not in self._settings.skip):
                lines.setdefault(line, []).append(aircraft)
        return lines

    def _latest(self, db: Connection, now: float) -> dict[PhoneLine, _Last]:
        entries = trail.of_types(db, [TESTED], now - (self._settings.every_days + 1) * _DAY_SECONDS, float("inf"))
        return {PhoneLine(**each.data["line"]): _Last(each.at, each.data["will_repeat"]) for each in reversed(entries)}

    def _is_due(self, line: PhoneLine, last: _Last | None, now: float) -> bool:
        """By the calendar, or each week's test would come a little later, until it missed the hours."""
        if abs(now - max(self._dialed_at.get(line, 0), last.at if last else 0)) < _AGAIN_SECONDS:
            return False
        if not last or last.will_repeat:
            return True
        then, today = (local_time(at, self._dispatcher.rules.zone).date() for at in (last.at, now))
        return (today - then).days >= self._settings.every_days

    def _is_quiet(self, fleet: list[Aircraft]) -> bool:
        """A desk with a crew out for us could take the test for news of the flight."""
        missions = self._dispatcher.board.missions.values()
        flying = any(mission.assignment(each.name) and not mission.ended for mission in missions for each in fleet)
        return self._telephony.connected and self._switchboard.idle and not flying and not any(m.ask for m in missions)

    async def _try(self, line: PhoneLine, fleet: list[Aircraft], *, repeated: bool) -> None:
        dispatcher, self._dialed_at[line] = self._dispatcher, time.time()
        call_config = replace(self._call_config, rules=dispatcher.rules)
        test = self._test = LineTest(self._telephony, call_config, line, fleet[0].provider)
        try:
            finding = await test.run(self._settings)
        finally:
            self._test = None
        if test.says_nothing_of_the_line:
            return
        now, subject = time.time(), f"{line.number} {line.extension}".strip()
        will_repeat = finding.result != "ok" and not repeated and self._is_allowed(now + _AGAIN_SECONDS + _LOOK_SECONDS)
        if finding.result == "ok":
            if any(each.subject == subject for each in dispatcher.board.center.alerts):
                reason = "the line has passed its test"
                await dispatcher.submit(events.CauseEnded(at=0, kind="line_bad", subject=subject, reason=reason))
        elif not will_repeat:
            text = f"A test call found trouble with {finding.check}: {finding.verdict} Ring it by hand, to check."
            await dispatcher.submit(events.Alerted(at=0, kind="line_bad", text=text, subject=subject))
        data = asdict(finding) | {"line": line.model_dump(), "will_repeat": will_repeat}
        await dispatcher.database.run(lambda db: trail.append(db, None, now, TESTED, data))

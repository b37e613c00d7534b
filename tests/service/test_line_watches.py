"""The watch on the desk's phone and the scheduled line tests, on a clock that the test moves."""

import asyncio
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from gateway.config.line_tests import LineTestSettings
from gateway.dispatch.cascade import events
from gateway.dispatch.request import Request
from gateway.service.doctor.line_quality import judge
from gateway.service.watch import desk_monitor, line_tester
from gateway.service.watch.desk_monitor import DeskMonitor
from gateway.service.watch.line_tester import LineTester
from gateway.store import trail
from gateway.telephony.interface import MediaQuality, NotConnected
from gateway.web.console.clock import Clock
from gateway.web.console.trail_text import tell
from tests.dialog.phones import REQUEST, call_config

GOOD = MediaQuality(1.2, 4.0, "ulaw", "rfc4733", -26, 500, 0.0, 0.4, 30)
FALCON, EAGLE, CONDOR = "+15305550101", "+15305550102", "+15305550103"
BUSY = NotConnected("busy", "the line was busy")


def alerts(api, kind):
    return [each.text for each in api.dispatcher.board.center.alerts if each.kind == kind]


async def test_a_desk_phone_that_stays_away_is_alerted_once_and_the_alert_ends_when_it_is_back(api, monkeypatch):
    line = SimpleNamespace(now=0)
    monkeypatch.setattr(desk_monitor, "time", SimpleNamespace(monotonic=lambda: line.now))
    county = SimpleNamespace(name="kern", desk="PJSIP/kern")
    settings = SimpleNamespace(center=SimpleNamespace(desk="PJSIP/desk"), jurisdiction=[county])
    monitor = DeskMonitor(settings, api.dispatcher, line)

    async def watch(reachable, seconds, which="PJSIP/desk"):
        line.desk_reachable = lambda desk: asyncio.sleep(0, reachable if desk == which else True)
        for _ in range(seconds // 5):
            await monitor.work()
            line.now += 5
        return len(alerts(api, "desk_down"))

    assert [await watch(*each) for each in ((False, 25), (True, 5), (False, 25), (None, 90))] == [0] * 4
    assert [await watch(*each) for each in ((False, 40), (None, 90), (True, 5), (False, 40))] == [1, 1, 0, 1]
    [alert] = api.dispatcher.board.center.alerts
    await api.dispatcher.submit(events.AlertsAcknowledged(at=0, by="desk 2", alert_ids=(alert.id,)))
    assert await watch(False, 90) == 0
    assert (await watch(False, 40, county.desk), list(monitor.gone_since)) == (1, ["kern"])
    assert [each.jurisdiction for each in api.dispatcher.board.center.alerts] == ["kern"]


@pytest.mark.parametrize(
    ("changes", "result", "words"),
    [
        ({}, "ok", "Rang after 1.2 s, answered after 4.0 s, codec ulaw, keys as RTP events (RFC 4733), speech at -26"),
        ({"loss_out_percent": None, "level_dbov": None}, "ok", "loss from them 0%, loss to them not reported."),
        ({"loss_in_percent": 8.5}, "warning", "their sound is being lost"),
        ({"loss_out_percent": 3.1, "level_dbov": -52}, "warning", "their speech is faint and our sound is being lost"),
        ({"seconds_to_ring": 11}, "warning", "slow to ring"),
        ({"keys": None}, "failed", "Check the extension"),
        ({"keys": None, "packets_in": 0}, "failed", "No sound came from it"),
    ],
)
def test_a_line_is_judged_by_its_measures(changes, result, words):
    quality = replace(GOOD, **changes)
    finding = judge("a line", quality, LineTestSettings(), pressed=bool(quality.keys))
    assert (finding.result, words in finding.detail) == (result, True), finding.detail


def test_hours_that_cannot_be_read_are_refused():
    with pytest.raises(ValidationError, match="could be morning or evening"):
        LineTestSettings(hours="Tue 9-11")


class Lines:
    """Each number answers as `fates` says, and otherwise well."""

    def __init__(self, api, monkeypatch):
        self.api, self.now, self.fates, self.dialed, self.idle = api, 0, {}, [], True
        self.connected = True
        monkeypatch.setattr(line_tester, "time", SimpleNamespace(time=lambda: self.now))
        monkeypatch.setattr(line_tester, "_RELEASE_SECONDS", 0)

    def call(self, call_id, dialog, call_log, recording):
        call = SimpleNamespace(lost=False, not_connected=None)

        async def dial(number):
            self.dialed.append(number)
            if (fate := self.fates.get(number, GOOD)) == "a request comes":
                await self.make_way(EAGLE)
            elif isinstance(fate, NotConnected):
                call.not_connected = fate
            else:
                call.quality = SimpleNamespace(result=lambda: fate)
                call_log.write(SimpleNamespace(kind="key"))

        call.dial, call.drop = dial, lambda: setattr(call, "lost", True)
        return call

    async def during(self, start, minutes, **settings):
        """The numbers that a newly started gateway dials."""
        settings = LineTestSettings(hours="Tue 09:00-10:00", **settings)
        tester = LineTester(settings, self.api.dispatcher, self, self, call_config())
        self.now, self.dialed = datetime.fromisoformat(start).timestamp(), []
        for _ in range(minutes // 2):
            await tester.work()
            self.now += 120
        return self.dialed


@pytest.fixture
def lines(api, monkeypatch):
    return Lines(api, monkeypatch)


async def test_each_line_is_tested_weekly_and_one_that_fails_twice_is_alerted_until_it_passes(api, lines):
    lines.fates = {FALCON: BUSY, EAGLE: replace(GOOD, loss_in_percent=9)}
    assert await lines.during("2031-03-04 08:40", 20) == []
    assert (await lines.during("2031-03-04 09:20", 10), alerts(api, "line_bad")) == ([FALCON, EAGLE, CONDOR], [])
    del lines.fates[FALCON]
    assert await lines.during("2031-03-04 09:30", 40) == [FALCON, EAGLE]
    [alert] = alerts(api, "line_bad")
    assert (EAGLE in alert, "their sound is being lost" in alert, "codec" in alert) == (True, True, False)

    assert await lines.during("2031-03-11 09:00", 10, every_days=14) == []
    lines.fates = {}
    assert (await lines.during("2031-03-11 09:00", 30, skip=[CONDOR]), alerts(api, "line_bad")) == ([FALCON, EAGLE], [])
    lines.fates = {CONDOR: BUSY}
    assert await lines.during("2031-03-11 09:50", 30) == [CONDOR]
    assert alerts(api, "line_bad")[0].endswith(f"{CONDOR}: the line was busy. Ring it by hand, to check.")

    last, passed, *_ = await api.dispatcher.database.run(lambda db: trail.of_types(db, ["line.tested"], 0, lines.now))
    assert tell(last, Clock(None)).text.endswith(f"{CONDOR}: failed.")
    assert passed.data["media_quality"]["codec"] == "ulaw"


async def test_a_test_gives_way_to_requests_and_our_own_faults_count_against_no_line(api, lines):
    lines.fates = {FALCON: "a request comes", EAGLE: NotConnected("failed", "no Asterisk", "dead")}
    assert await lines.during("2031-03-04 09:30", 30, skip=[CONDOR]) == [FALCON, EAGLE] * 2
    assert alerts(api, "line_bad") == []

    lines.fates, request_id = {}, await api.dispatcher.request(Request.model_validate(REQUEST))
    assert await lines.during("2031-03-11 09:00", 10) == []
    accepted = events.Accepted(at=0, request_id=request_id, aircraft="Falcon 1", channel="coordinator", eta_minutes=9)
    await api.dispatcher.submit(accepted)
    assert await lines.during("2031-03-11 09:10", 10) == [EAGLE, CONDOR]

"""Nothing that a call reports is dropped in silence: it is stored on a later try, or a person is told."""

import asyncio
import math

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.service.calls import call_log as module
from gateway.service.calls.call_log import StoredCallLog
from gateway.store.database import Deposed
from tests.dialog.phones import REQUEST

ERRORS = [KeyError("a patient's name"), ValueError("the database refused a value"), Refused("no")]
ANSWERS = [
    (events.Accepted, {"eta_minutes": 12}, "may have accepted"),
    (events.Unconfirmed, {}, "may have accepted"),
    (events.Declining, {}, "said no"),
    (events.Declined, {"reason": "weather", "weather_at": "scene"}, "declined (weather, scene)"),
    (events.Trouble, {"kind": "unconfirmed_abort"}, "may have aborted"),
    (events.Acknowledged, {"notice_ids": ("n1",)}, "acknowledged an update"),
    (events.Checking, {}, "asked for time to check weather"),
    (events.Progressed, {"eta_minutes": 9}, "reported its progress"),
]


class Call:
    """The first call for a request, on a real database that can be made to fail for some kinds of event."""

    def __init__(self, api, request_id):
        self.api, self.request_id, self.id = api, request_id, f"{request_id}-c1"
        self.log = StoredCallLog(api.dispatcher, self.id, [])
        self.failures, self.stored = {}, []
        self._submit, api.dispatcher.submit = api.dispatcher.submit, self._failing

    async def _failing(self, event):
        error, times = self.failures.get(type(event), (None, 0))
        if times:
            self.failures[type(event)] = error, times - 1
            raise error
        await self._submit(event)
        self.stored.append(type(event))

    def fails(self, kind, error, times=math.inf):
        self.failures[kind] = error, times

    def says(self, kind, /, **fields):
        self.log.report(kind(at=0, request_id=self.request_id, aircraft="Falcon 1", call_id=self.id, **fields))

    async def ends(self):
        """The center's alerts, once the log has done all that it will."""
        self.log.report(events.CallEnded(at=0, request_id=self.request_id, call_id=self.id))
        self.log.finish(stays_open=False)
        await asyncio.wait_for(self.log.run(), 60)
        self.request = (await self.api.get(f"/v1/requests/{self.request_id}")).json()
        return self.api.dispatcher.board.center.alerts


@pytest.fixture
async def call(api, monkeypatch):
    monkeypatch.setattr(module, "_RETRY_SECONDS", (0, 0))
    monkeypatch.setattr(module, "_KEEP_TRYING_SECONDS", 0)
    return Call(api, (await api.post("/v1/requests", json=REQUEST)).json()["id"])


async def test_a_turndown_that_fails_twice_is_stored_before_the_end_of_its_call(call):
    call.fails(events.Declined, KeyError(), times=2)
    call.says(events.Declined, reason="weather")
    assert await call.ends() == []
    assert [each["reason"] for each in call.request["turndowns"]] == ["weather"]
    assert call.stored == [events.Declined, events.CallEnded]


@pytest.mark.parametrize("error", [*ERRORS, Deposed()], ids=lambda error: type(error).__name__)
async def test_a_person_is_told_of_each_answer_that_cannot_be_stored(call, error):
    for kind, fields, words in ANSWERS:
        call.log = StoredCallLog(call.api.dispatcher, call.id, [])
        call.fails(kind, error)
        call.says(kind, **fields)
        alerts = await call.ends()
        [alert] = [each for each in alerts if f"Incident {REQUEST['incident']}: Falcon 1 {words}" in each.text]
        assert (alert.call, "patient" in alert.text) == (["Falcon 1"], False)


async def test_an_acknowledgement_that_the_cascade_itself_refuses_reaches_a_person(call):
    call.says(events.Acknowledged, notice_ids=("unknown",))
    [alert] = await call.ends()
    assert "Falcon 1 acknowledged an update" in alert.text


async def test_a_provider_whose_acceptance_cannot_be_stored_is_not_passed_over(call):
    call.fails(events.Accepted, KeyError())
    call.says(events.Accepted, eta_minutes=12)
    await call.ends()
    assert (call.request["attempts"][0]["outcome"], call.request["assignments"]) == ("unconfirmed", [])
    assert call.api.dialed == ["Falcon 1", "Falcon 1"]


async def test_the_end_of_a_call_and_its_alert_are_tried_until_they_are_stored(call):
    call.fails(events.CallEnded, KeyError(), times=9)
    call.fails(events.Alerted, KeyError(), times=9)
    [alert] = await call.ends()
    assert f"Incident {REQUEST['incident']}: the end of a call" in alert.text
    assert events.CallEnded in call.stored


async def test_the_end_of_a_call_to_the_desk_is_too_or_the_desk_would_not_be_rung_again(call):
    call.fails(events.DeskCallEnded, KeyError(), times=9)
    call.log.report(events.DeskCallEnded(at=0, call_id="desk-1"))
    assert len(await call.ends()) == 1
    assert events.DeskCallEnded in call.stored


async def test_what_the_next_lead_or_another_person_has_seen_to_alerts_nobody(call):
    call.fails(events.CallEnded, Deposed())
    call.log.report(events.AlertsAcknowledged(at=0, alert_ids=("acknowledged on the console",)))
    assert await call.ends() == []


async def test_lines_missing_from_a_transcript_are_told_of_once(call):
    for _ in range(3):
        call.log.store(lambda db: 1 / 0)
    [alert] = await call.ends()
    assert f"Part of the record of call {call.id}" in alert.text


@pytest.mark.parametrize("partly_kept", [False, True])
async def test_a_recording_is_offered_only_if_some_of_it_was_written(call, partly_kept):
    call.log.subjects = [{"request_id": call.request_id, "aircraft": "Falcon 1"}]
    call.log.answered(1)
    call.log.recording_failed(partly_kept=partly_kept)
    await call.ends()
    assert bool(call.request["attempts"][0]["recording_url"]) == partly_kept
    assert "recording" in [each["kind"] for each in call.request["alerts"]]

"""What a gateway does with the requests that were under way when its backup was taken."""

import shutil
import time

import pytest

from gateway.backup.restoring import restore
from gateway.backup.taking import take
from gateway.config.channels import RadioChannel
from gateway.config.storage import StorageSettings
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import RingDesk
from gateway.radio.announcer import Announcer
from gateway.service.calls.recovery import left_behind
from gateway.store import calls, texts
from tests.texts.conftest import NUMBERS


@pytest.fixture
def lose_and_restore(tmp_path, tmp_path_factory):
    def both():
        storage = StorageSettings(data_dir=tmp_path)
        backup = take(storage, tmp_path_factory.mktemp("backups")).folder
        shutil.rmtree(tmp_path)
        return restore(backup, storage, "tests")

    return both


async def started_up(center, request_id):
    """Returns the alerts with which the desk is rung."""
    center.id, commands = request_id, []
    center.dispatcher.listeners.append(commands.extend)
    assert await left_behind(center.dispatcher) == {}
    await center.dispatcher.submit(events.Tick(at=0))
    await center.settle()
    return " ".join(alert.text for each in commands if isinstance(each, RingDesk) for alert in each.alerts)


async def test_a_request_being_called_waits_for_a_person_and_no_old_text_is_sent_or_believed(
    start, twilio, lose_and_restore
):
    async with start() as center:
        await center.request()
        request_id, first_call, code = center.id, center.dialed[0].call_id, center.code("Falcon 1")
        for task in center.tasks:
            task.cancel()
        now, number = time.time(), NUMBERS["Falcon 1"]
        for text in (
            texts.Text("in", number, "reply", f"ACCEPT {code} 18", texts.UNREAD, now, now),
            texts.Text("out", number, "hint", "Stale", texts.WAITING, now, now),
        ):
            await center.dispatcher.database.run(lambda db, text=text: texts.add(db, text))
    assert [each.id for each in lose_and_restore().held] == [request_id]
    async with start() as center:
        rung = await started_up(center, request_id)
        assert ("Falcon 1 was being called" in rung, f"texts from {number}" in rung) == (True, True)
        assert (center.mission.state, center.assigned, center.dialed) == ("needs_coordinator", [], [])
        assert (len(center.texts("Falcon 1")), center.mission.calls) == (1, {})
        assert (await center.dispatcher.database.run(lambda db: calls.one(db, first_call))).ended_at

        await center.do(events.Resumed)
        [dial] = center.dialed
        assert (dial.brief.aircraft.name, dial.call_id != first_call) == ("Falcon 1", True)
        await center.reply("Falcon 1", "ACCEPT {code} 18")
        assert (center.assigned, center.code("Falcon 1") != code) == ([("Falcon 1", 18)], True)


@pytest.mark.parametrize("cancelled", [False, True])
async def test_news_that_was_owed_goes_to_the_desk_and_not_to_the_provider_or_the_radio(
    start, twilio, lose_and_restore, cancelled
):
    async with start() as center:
        await center.request()
        for task in center.tasks:
            task.cancel()
        about, submit = {"at": 0, "request_id": center.id}, center.dispatcher.submit
        await submit(events.Accepted(**about, aircraft="Falcon 1", call_id=center.dialed[0].call_id))
        await submit(events.CallEnded(**about, call_id=center.dialed[0].call_id))
        if cancelled:
            await submit(events.CancelAsked(**about, cancellation=Cancellation(role="incident_commander")))
        else:
            await submit(events.Amended(**about, changes={"landing_zone": "school field"}))
        owed = [each.id for each in center.mission.pending()]
    lose_and_restore()
    async with start() as center:
        rung = await started_up(center, about["request_id"])
        assert ("Falcon 1 had yet to be told" in rung, "Falcon 1 was assigned" in rung) == (True, not cancelled)
        assert (center.dialed, len(center.texts("Falcon 1")), len(center.assigned)) == ([], 1, int(not cancelled))
        radio = RadioChannel(name="Command", endpoint="PJSIP/radio", station_id="Valley")
        assert await Announcer(radio, center.dispatcher, None, None, None).work() is None
        await center.do(events.Acknowledged, aircraft="Falcon 1", notice_ids=owed)
        assert (bool(owed), center.mission.pending()) == (True, [])


async def test_a_stand_by_that_was_being_upgraded_may_have_accepted(start, twilio, lose_and_restore):
    async with start() as center:
        await center.request(kind="standby")
        for task in center.tasks:
            task.cancel()
        about, submit = {"at": 0, "request_id": center.id}, center.dispatcher.submit
        await submit(events.Accepted(**about, aircraft="Falcon 1", call_id=center.dialed[0].call_id))
        await submit(events.CallEnded(**about, call_id=center.dialed[0].call_id))
        await submit(events.Upgraded(**about))
    [held] = lose_and_restore().held
    assert all(f"Falcon 1 {fact}" in held.alerts[-1].text for fact in ("was assigned", "was being called"))

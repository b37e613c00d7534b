import asyncio
import contextlib

from gateway.cad import outbox_sender
from gateway.cad.webhooks import WebhookSender
from gateway.drill.cad import StandInCad
from gateway.store import outbox
from tests.calls.lab import eventually
from tests.conftest import both_databases
from tests.dialog.phones import REQUEST


@contextlib.asynccontextmanager
async def delivering(api, cad, secret=None):
    sender = WebhookSender(api.dispatcher.database, cad.url, secret or cad.secret, api.dispatcher.submit)
    api.dispatcher.listeners.append(lambda commands: sender.nudge())
    task = asyncio.create_task(sender.run())
    yield
    task.cancel()
    await asyncio.wait([task])


async def until_tried(api, times):
    while not (heads := await api.dispatcher.database.run(outbox.heads)) or heads[0].tries < times:
        await asyncio.sleep(0.02)


@both_databases
async def test_webhooks_wait_in_order_through_an_outage_and_a_restart(start, monkeypatch):
    monkeypatch.setattr(outbox_sender, "pause_after", lambda failures: 0.05)
    cad = StandInCad()
    cad.down = True
    async with cad.listening():
        async with start() as api, delivering(api, cad):
            request = (await api.post("/v1/requests", json=REQUEST | {"hazards": "none"})).json()
            answer = {"by": "coordinator 1", "aircraft": "Falcon 1", "outcome": "accepted", "eta_minutes": 9}
            await api.post(f"/v1/requests/{request['id']}/answer", json=answer)
            await until_tried(api, 3)
        cad.down = False
        async with start() as api, delivering(api, cad):
            await eventually(lambda: any(each["type"] == "request.assigned" for each in cad.received))
            trail = [each["type"] for each in (await api.get(f"/v1/requests/{request['id']}/trail")).json()]
    types = [each["type"] for each in cad.received]
    assert types == [each for each in trail if each in types]
    assert [cad.received[n]["data"]["request"]["state"] for n in (0, -1)] == ["calling", "assigned"]
    assert trail.count("webhook.failed") == 1


async def test_a_webhook_signed_with_another_secret_is_not_taken_and_is_kept(api):
    cad = StandInCad()
    async with cad.listening(), delivering(api, cad, StandInCad().secret):
        await api.post("/v1/requests", json=REQUEST)
        await until_tried(api, 1)
    assert cad.received == []


def test_retries_back_off_to_15_seconds_and_never_stop():
    assert [outbox_sender.pause_after(n) for n in (1, 2, 3, 4, 5, 100_000)] == [1, 2, 4, 8, 15, 15]

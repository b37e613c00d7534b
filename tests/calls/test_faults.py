"""Asterisk, trunks and the gateway itself failing, on real calls. `make chaos` does the same to whole processes."""

import asyncio
import contextlib
import itertools
import time
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from pydantic import SecretStr

from benchmarks.postgres import PrivatePostgres, programs
from gateway.config.grammars import load_grammar
from gateway.config.prompts import load_phrasebook
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.cascade import events
from gateway.drill.asterisk import free_ports
from gateway.drill.environment import environment
from gateway.drill.scenario import FOLDER, load_scenario
from gateway.service.running import running
from gateway.service.watch.outage_alerter import OutageAlerter
from gateway.telephony import fallback
from gateway.telephony.interface import Telephony
from gateway.telephony.leg import NotConnected
from gateway.telephony.lines import LinesDown
from gateway.telephony.sweeper import Sweeper
from tests.calls.lab import ACCEPT, GATE, connected_lines, eventually, on_real_calls, outcomes, said

FALCON, EAGLE = "+15305550101", "+15305550102"
ANSWERS = ["ring 0"]


def environment_for(lab, *calls, top=""):
    scenario, rules = load_scenario(lab.scenario(*calls, top=top))
    lab.request, lab.rules = scenario.request, rules
    return environment(scenario, rules.roster, lab.engines, lab.folder / "data")


@contextlib.asynccontextmanager
async def node(lab, world, **tables):
    """A gateway whose settings differ from the environment's as given, with a client for its API."""
    changed = {name: getattr(world.settings, name).model_copy(update=values) for name, values in tables.items()}
    settings = world.settings.model_copy(update=changed)
    call_config = CallConfig(
        load_phrasebook(settings.center.name, settings.center.callback_number), load_grammar(), lab.rules
    )
    headers = {"Authorization": f"Bearer {world.secrets.api_key.get_secret_value()}"}
    url = f"http://127.0.0.1:{settings.http.port}"
    async with (
        running(settings, world.secrets, call_config, lab.engines.hearing, lab.engines.voice) as gateway,
        httpx.AsyncClient(base_url=url, headers=headers, trust_env=False, timeout=60) as http,
    ):
        yield gateway, http


def webhooks(world, type):
    return [each["data"] for each in world.cad.received if each["type"] == type]


@on_real_calls
async def test_a_call_that_the_gateway_stops_renewing_goes_to_the_desk_and_is_left_there(lab):
    async with (
        environment_for(lab, ("Falcon 1", ANSWERS), ("Eagle 2", ANSWERS)) as world,
        connected_lines(world, fallback_seconds=8) as lines,
    ):
        assert await lines.servers[0].global_variable("ROTORCALL_TIMEOUT") == "8"
        left, tended = [
            await lines.dial(name, number, variables={fallback.CALL_VARIABLE: name})
            for name, number in (("left", FALCON), ("tended", EAGLE))
        ]
        assert 0 < float(await tended.ari.variable(tended.channel_id, "TIMEOUT(absolute)")) <= 8
        left._renewing.cancel()  # as if it were frozen
        await left.ended.wait()
        assert left.lost
        await eventually(lambda: any(each.desk == "coordinator" for each in world.desks.records))
        while await left.ari.global_variable("ROTORCALL_FATE_left") != "answered":
            await asyncio.sleep(0.1)
        await left.close()
        await Sweeper(lines).work()

        assert [await fallback.desk_took(left.ari, name) for name in ("left", "tended")] == [True, False]
        assert await left.ari.context_of(left.channel_id) == fallback.DESK_CONTEXT
        assert not tended.ended.is_set()


@on_real_calls
async def test_a_provider_hears_ringing_from_the_moment_that_the_gateway_dies_until_the_desk_has_the_call(lab):
    async with environment_for(lab, ("Falcon 1", ANSWERS)) as world, connected_lines(world) as lines:
        leg = await lines.dial("left", FALCON, variables={fallback.CALL_VARIABLE: "left"})
        while not leg.rings_if_lost:
            await asyncio.sleep(0.1)
        leg._renewing.cancel()
        leg.ari.unwatch(leg.channel_id)
        await leg.media.close()
        [provider] = world.desks.records
        await eventually(lambda: np.abs(provider.audio).max(initial=0) > 1000)
        assert await leg.ari.context_of(leg.channel_id) == fallback.CALL_CONTEXT
        await eventually(lambda: any(each.desk == "coordinator" for each in world.desks.records))


@on_real_calls
async def test_with_no_gateway_a_provider_who_calls_in_reaches_the_desk_even_if_it_was_busy(lab):
    call_in = "[[call_in]]\ndesk = 'Falcon 1'\nwhen = 'never'\nsteps = ['wait 1']\n"
    async with environment_for(lab, ("coordinator", ["busy"]), ("coordinator", ANSWERS), top=call_in) as world:
        async with connected_lines(world):
            pass  # it has told Asterisk where the desk is, and gone
        scenario, _ = load_scenario(str(lab.folder / "scenario.toml"))
        calling = asyncio.create_task(world.desks.call_in(scenario.call_in[0]))
        await eventually(lambda: {each.desk for each in world.desks.records} == {"coordinator", "Falcon 1"})
        async with connected_lines(world) as lines:
            while not await fallback.desk_took_callers(lines.connected[0]):
                await asyncio.sleep(0.1)
        calling.cancel()
        assert world.desks.unused == []


@on_real_calls
async def test_a_call_goes_by_the_next_trunk_or_asterisk_only_if_the_phone_has_not_rung(lab):
    calls = [("Falcon 1", ANSWERS), ("Eagle 2", ["trunk failure"]), ("Falcon 1", ["busy"]), ("Falcon 1", ANSWERS)]
    async with environment_for(lab, *calls) as world:
        nowhere = f"http://127.0.0.1:{free_ports(1)[0]}"
        routes = {
            "url": nowhere,
            "backup_urls": (world.asterisk.ari_url,),
            "trunk": "gone",
            "backup_trunks": ("trunk",),
        }
        async with connected_lines(world, **routes) as lines:
            while (offline := await lines.trunks_offline(lines.connected[0])) == ["gone", "trunk"]:
                await asyncio.sleep(0.1)  # a trunk is offline until it has answered its first ping
            assert offline == ["gone"]
            await (await lines.dial("first", FALCON)).close()
            with pytest.raises(NotConnected) as refused:
                await lines.dial("second", EAGLE)
            assert (type(refused.value), refused.value.fault) == (NotConnected, "refused")
            with pytest.raises(NotConnected, match="busy"):
                await lines.dial("third", FALCON)
            assert len(world.desks.unused) == 1


@on_real_calls
async def test_a_trunk_that_refuses_two_numbers_is_down_and_is_tried_until_it_is_back(lab):
    calls = [("Falcon 1", ["trunk failure"]), *[("Eagle 2", ["trunk failure"])] * 3, ("Eagle 2", ANSWERS)]
    async with environment_for(lab, *calls) as world, connected_lines(world) as lines:
        with pytest.raises(NotConnected):
            await lines.dial("first", FALCON)
        with pytest.raises(LinesDown):
            await lines.dial("second", EAGLE)
        waits = []
        assert (await lines.dial("third", EAGLE, patience=300, on_waiting=lambda: waits.append(1))).answered
        assert len(waits) == 2


@on_real_calls
async def test_calls_keep_to_the_trunks_pace_and_none_is_placed_by_a_node_in_doubt(lab):
    async with (
        environment_for(lab, *[("Falcon 1", ["busy"])] * 5) as world,
        connected_lines(world, calls_per_second=2) as lines,
    ):
        [ari], times = lines.servers, []
        originate = ari.originate
        ari.originate = lambda *arguments: times.append(time.monotonic()) or originate(*arguments)
        await asyncio.gather(*(lines.dial(f"c{each}", FALCON) for each in range(4)), return_exceptions=True)
        assert min(later - earlier for earlier, later in itertools.pairwise(times)) >= 0.5
        lines.may_act = lambda: False
        with pytest.raises(LinesDown):
            await lines.dial("fenced", FALCON)
        assert len(world.desks.unused) == 1


@on_real_calls
async def test_with_asterisk_away_a_person_is_alerted_and_a_text_wins_the_flight(lab):
    async with environment_for(lab, top=f"roster = '{FOLDER / 'sms.csv'}'") as world:
        async with node(lab, world, asterisk={"url": f"http://127.0.0.1:{free_ports(1)[0]}"}) as (_, http):
            assert (await http.get("/readyz")).json()["detail"] == "Not ready: asterisk."
            request_id = (await http.post("/v1/requests", json=lab.request)).json()["id"]
            await eventually(
                lambda: {"not_phoned", "lines_down"} <= {a["kind"] for a in webhooks(world, "alert.raised")}
            )
            await world.desks.text("Falcon 1", "ACCEPT {code} ETA 12")
            await eventually(lambda: webhooks(world, "assignment.made"))
            request = (await http.get(f"/v1/requests/{request_id}")).json()
        assert outcomes(request)[-1] == ("Falcon 1", "accepted")
        assert request["turndowns"] == world.desks.records == []


@on_real_calls
async def test_a_provider_left_in_dead_air_raises_an_alert_on_its_request(lab):
    async def never(*given, **options):
        yield await asyncio.Future()

    async with environment_for(lab, ("Falcon 1", ["wait 200"])) as world, node(lab, world) as (gateway, http):
        gateway.telephony.speaker.stream = never
        request_id = (await http.post("/v1/requests", json=lab.request)).json()["id"]
        [alert, *_] = await eventually(lambda: webhooks(world, "alert.raised"))
        assert (alert["kind"], alert["request"]["id"]) == ("dead_air", request_id)
        assert "Falcon 1 was left in silence" in alert["text"]


@on_real_calls
async def test_an_acceptance_that_cannot_be_stored_assigns_nothing_and_rings_the_desk(lab):
    steps = [*GATE, *ACCEPT[:-2], "wait 3", "hang up"]
    async with environment_for(lab, ("Falcon 1", steps)) as world, node(lab, world) as (gateway, http):
        submit = gateway.dispatcher.submit
        gateway.dispatcher.submit = lambda event: 1 / 0 if isinstance(event, events.Accepted) else submit(event)
        request_id = (await http.post("/v1/requests", json=lab.request)).json()["id"]
        await eventually(lambda: webhooks(world, "attempt.ended"))
        await eventually(lambda: any(each.desk == "coordinator" for each in world.desks.records))
        await eventually(lambda: any("may have accepted" in each["text"] for each in webhooks(world, "alert.raised")))
        await eventually(lambda: f"{request_id}-c1" not in gateway.switchboard.calls)
        request = (await http.get(f"/v1/requests/{request_id}")).json()
        assert (outcomes(request)[0], request["assignments"]) == (("Falcon 1", "unconfirmed"), [])
        assert "is assigned" not in said(request["attempts"][0])


@on_real_calls
async def test_a_stop_waits_for_the_call_and_at_its_limit_leaves_the_provider_with_the_desk(lab):
    async with environment_for(lab, ("Falcon 1", ["ring 0", "wait 4", "hang up"]), ("Eagle 2", ANSWERS)) as world:
        async with node(lab, world) as (gateway, http):
            request_id = (await http.post("/v1/requests", json=lab.request)).json()["id"]
            await eventually(lambda: world.desks.records)
            draining = asyncio.create_task(gateway.drain())
            await eventually(
                lambda: len(world.desks.records) == 2 and gateway.switchboard.calls[f"{request_id}-c3"].answered
            )
            assert not draining.done()
            assert (await http.get("/readyz")).status_code == 503
            draining.cancel()
            call, handed_over_first = gateway.switchboard.calls[f"{request_id}-c3"], []

            async def slow_to_stop():
                try:
                    await asyncio.Future()
                finally:
                    handed_over_first.append(await call._leg.ended.wait())

            call._spawn(slow_to_stop)
            operations = gateway.settings.operations.model_copy(update={"drain_seconds": 0})
            gateway.settings = gateway.settings.model_copy(update={"operations": operations})
            await gateway.drain()
        assert handed_over_first
        await eventually(lambda: world.desks.records[-1].desk == "coordinator")
        while await world.ari.global_variable(f"ROTORCALL_FATE_{request_id}-c3") != "answered":
            await asyncio.sleep(0.1)

        async with node(lab, world) as (gateway, http):
            await eventually(lambda: webhooks(world, "request.needs_coordinator"))
            request = (await http.get(f"/v1/requests/{request_id}")).json()
            assert outcomes(request) == [("Falcon 1", "no_answer"), ("Eagle 2", "unconfirmed")]
            assert [each["kind"] for each in request["alerts"]] == ["cut_off"]
            await gateway.drain()
            assert not gateway.switchboard.leave_to_desk


@on_real_calls
async def test_a_second_node_takes_requests_and_reaches_the_calls_and_the_desk_hears_when_the_database_goes(lab):
    if not programs():
        pytest.skip("PostgreSQL is not installed")
    with contextlib.closing(await asyncio.to_thread(PrivatePostgres, durable=False)) as postgres:
        await asyncio.to_thread(postgres.start)
        calls = [("Falcon 1", ANSWERS), ("coordinator", ANSWERS)]
        async with (
            environment_for(lab, *calls, top="[timing]\ngate_seconds = 600") as world,
            contextlib.AsyncExitStack() as stack,
        ):
            shared = {"database_url": SecretStr(postgres.url), "recordings_dir": lab.folder / "recordings"}
            (lead, _), (standby, http) = [
                await stack.enter_async_context(
                    node(lab, world, storage=shared | {"data_dir": lab.folder / str(port)}, http={"port": port})
                )
                for port in (world.settings.http.port, free_ports(1)[0])
            ]
            assert (lead.role, standby.role) == ("lead", "standby")
            lines, sound = [], []
            standby.switchboard.entry_listeners.append(lambda call_id, entry: lines.append(entry.text))
            request_id = (await http.post("/v1/requests", json=lab.request)).json()["id"]
            call = await eventually(lambda: standby.peers.call(f"{request_id}-c1"))
            call.monitors.append(sound.append)
            await eventually(
                lambda: (
                    any("automated" in each.lower() for each in lines)
                    and any(abs(each).max(initial=0) > 1000 for each in sound)
                )
            )
            assert (await http.post(f"/v1/calls/{request_id}-c1/take-over", json={"by": "desk 2"})).status_code == 202
            await eventually(lambda: webhooks(world, "request.needs_coordinator") and call.step == "with_coordinator")
            [attempt] = (await http.get(f"/v1/requests/{request_id}")).json()["attempts"]
            assert standby.switchboard.calls == {}
            assert (await http.get(httpx.URL(attempt["recording_url"]).path)).content.startswith(b"RIFF")

            await asyncio.to_thread(postgres.stop)
            assert (await http.post("/v1/requests", json=lab.request | {"incident": "26-2"})).status_code == 503
            await eventually(lambda: [each.desk for each in world.desks.records].count("coordinator") == 2)
            assert lead.switchboard.calls[f"{request_id}-c1"].step == "with_coordinator"


@on_real_calls
async def test_a_node_that_alone_has_lost_the_database_does_not_ring_the_desk(lab):
    def outage_alerter(world, stack, *, stored):
        async def check():
            return {"database": stored}

        telephony = Telephony(world.settings, world.secrets, None, None, name="outage")
        stack.push_async_callback(telephony.aclose)
        made = OutageAlerter(SimpleNamespace(check=check), None, telephony, None, lambda: True)
        made._ring = lambda: asyncio.sleep(0, rang.append(made))
        return made

    async def rounds(*nodes):
        for _ in range(3):
            for each in nodes:
                await each.work()
            for each in nodes:
                each._covered_at -= 60

    rang = []
    async with environment_for(lab) as world, contextlib.AsyncExitStack() as stack:
        healthy, cut_off, also_cut_off = (outage_alerter(world, stack, stored=each) for each in (True, False, False))
        await rounds(healthy, cut_off, also_cut_off)
        assert rang == []
        # It was paused for a minute, and wakes to find its connection dead.
        woken = outage_alerter(world, stack, stored=False)
        woken._covered_at -= 60
        await woken.work()
        assert rang == []
        await rounds(cut_off, also_cut_off)
        assert set(rang) == {cut_off}

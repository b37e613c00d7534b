"""One center and everything around it: one node on SQLite, or two nodes and two Asterisks on PostgreSQL."""

import asyncio
import contextlib
import secrets
import tempfile
from collections.abc import AsyncIterator, Coroutine
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import httpx

from benchmarks.chaos import county
from benchmarks.chaos.api import Api
from benchmarks.chaos.asterisks import Asterisks, running_asterisks
from benchmarks.chaos.coordinator import Coordinator
from benchmarks.chaos.desks import Desks, Spawn
from benchmarks.chaos.disk import small_disk
from benchmarks.chaos.history import History, Json, Webhook, now
from benchmarks.chaos.network import Link
from benchmarks.chaos.node import Node
from benchmarks.chaos.relay import relay
from benchmarks.chaos.sentences import Sentences
from benchmarks.chaos.texting import Texting
from benchmarks.postgres import PrivatePostgres
from gateway.config.asterisk import render
from gateway.drill.asterisk_install import Installation
from gateway.drill.cad import StandInCad
from gateway.drill.desks import CENTER_NUMBER, DESK_NUMBER
from gateway.drill.twilio import StandInTwilio
from gateway.sms.callbacks import INBOUND_PATH
from gateway.telephony.ari import Ari, AriError, AriEvent
from gateway.telephony.causes import NotConnected
from gateway.telephony.leg import Leg


@dataclass(frozen=True)
class World:
    history: History
    nodes: list[Node]
    asterisks: Asterisks
    carrier: Ari
    postgres: PrivatePostgres | None
    disk: Path
    cad: StandInCad
    to_cad: Link
    twilio: StandInTwilio
    to_twilio: Link
    desks: Desks
    coordinator: Coordinator
    http: httpx.AsyncClient
    api: Api
    spawn: Spawn

    @property
    def lead(self) -> Node:
        return max(self.nodes, key=lambda each: each.subscribed_at)

    @property
    def standby(self) -> Node:
        return next(each for each in self.nodes if each is not self.lead)

    async def until_ready(self) -> None:
        wanted = ["lead", "standby"][: len(self.nodes)]
        while sorted([await each.look(self.http) or "" for each in self.nodes]) != wanted:
            await asyncio.sleep(0.3)


@contextlib.asynccontextmanager
async def world(
    history: History, seed: int, installation: Installation, sentences: Sentences, logs: Path, defect: str = ""
) -> AsyncIterator[World]:
    names = "ab" if history.world == "nodes" else "a"
    async with contextlib.AsyncExitStack() as stack:
        enter = stack.enter_async_context
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rotorcall-chaos-")))
        stack.enter_context(small_disk(disk := folder / "disk"))
        (folder / "roster.csv").write_text(county.roster())
        postgres = None
        if history.world == "nodes":
            postgres = stack.enter_context(contextlib.closing(await asyncio.to_thread(PrivatePostgres, durable=False)))
            await asyncio.to_thread(postgres.start)
        asterisks = await enter(running_asterisks(installation, len(names), logs))
        cad, twilio, key = StandInCad(), StandInTwilio(), secrets.token_hex(16)
        await enter(cad.listening())
        await enter(twilio.listening())
        http = await enter(httpx.AsyncClient(headers={"Authorization": f"Bearer {key}"}, trust_env=False))
        nodes = [Node(name, folder, history) for name in names]

        async def link(port: int | None, **options: Any) -> Link:
            return await enter(Link(lambda: port or 0, **options).listening())

        to_cad, to_twilio = await link(httpx.URL(cad.url).port), await link(httpx.URL(twilio.url).port)
        balancer = await enter(
            Link(lambda: max(nodes, key=lambda each: (bool(each.role), each.role != "lead")).port).listening()
        )
        twilio.inbound_url = balancer.url + INBOUND_PATH
        for node in nodes:
            for number, pbx in enumerate(asterisks.ours):
                node.to_asterisks.append(await link(pbx.ari_port, on_sent=partial(node.overhear, number)))
            secret = {"API_KEY": key, "ARI_PASSWORD": asterisks.password, "WEBHOOK_SECRET": cad.secret}
            secret["TWILIO_AUTH_TOKEN"] = twilio.auth_token
            if postgres:
                node.to_database = await enter(relay(postgres.port))
                secret["DATABASE_URL"] = postgres.url.replace(f":{postgres.port}/", f":{node.to_database.port}/")
            node.environment = {f"ROTORCALL_{name}": value for name, value in secret.items()}
            node.environment |= {"CHAOS_DEFECT": defect, "CHAOS_DISK": str(disk)}
            settings = render(
                county.CENTER / "rotorcall.toml",
                center=county.CENTER,
                center_number=CENTER_NUMBER,
                desk_number=DESK_NUMBER,
                speech=county.SPEECH,
                port=node.port,
                public_url=balancer.url,
                webhook_url=to_cad.url + httpx.URL(cad.url).path,
                ari_urls=[each.url for each in node.to_asterisks],
                account_sid=twilio.account_sid,
                twilio_url=to_twilio.url,
                data_dir=disk / node.name,
                recordings_dir=disk / "recordings",
            )
            node.config.write_text(settings)

        carrier = await enter(
            contextlib.aclosing(Ari(asterisks.carrier.ari_url, "rotorcall", asterisks.password, "desks"))
        )
        spawn = await enter(_background())
        api = Api(http, nodes, history)
        desks = Desks(seed, history, sentences, spawn)
        twilio.on_text = Texting(seed, history, twilio, spawn).read
        coordinator = Coordinator(seed, history, sentences, api, spawn)
        desks.on_coordinator = coordinator.talk_to

        def on_webhook(webhook: Json) -> None:
            if (seen := _seen(webhook)).incident == county.SECOND_REPORT:
                return history.second_webhooks.append(seen)
            history.webhooks.append(seen)
            return coordinator.read(webhook)

        async def take(channel_id: str, number: str) -> None:
            leg = Leg(carrier, channel_id)
            with contextlib.suppress(AriError, NotConnected):  # the center's end can go at any moment
                if number == DESK_NUMBER:
                    await coordinator.ring(leg)
                elif aircraft := next((each for each in county.FLEET if each.phone == number), None):
                    await desks.ring(leg, aircraft)
                else:
                    history.unknown_numbers.append(number)
            await leg.close()

        def arrived(event: AriEvent) -> None:
            if event["args"]:
                spawn(take(event["channel"]["id"], event["args"][0]))

        async def watch(node: Node) -> None:
            while True:
                await node.look(http)
                await asyncio.sleep(1)

        cad.on_webhook = on_webhook
        spawn(carrier.listen(arrived))
        for node in nodes:
            spawn(node.supervise(logs / f"node-{node.name}.log"))
            spawn(watch(node))
            node.start()
        parts = (cad, to_cad, twilio, to_twilio, desks, coordinator, http, api, spawn)
        yield World(history, nodes, asterisks, carrier, postgres, disk, *parts)


@contextlib.asynccontextmanager
async def _background() -> AsyncIterator[Spawn]:
    """Tasks that end with the block. An error in one ends the run, whose verdict would mean nothing."""
    tasks: set[asyncio.Task[None]] = set()
    over = False

    def spawn(work: Coroutine[Any, Any, None]) -> None:
        if over:
            return work.close()
        tasks.add(task := group.create_task(work))
        return task.add_done_callback(tasks.discard)

    async with asyncio.TaskGroup() as group:
        try:
            yield spawn
        finally:
            over = True
            for task in tasks:
                task.cancel()


def _seen(webhook: Json) -> Webhook:
    request = webhook["data"]["request"] or {}
    turndowns = tuple(each["aircraft"] for each in request.get("turndowns", ()))
    about = (request.get("id"), request.get("details", {}).get("nature"), webhook["data"].get("aircraft"))
    return Webhook(now(), webhook["type"], *about, turndowns)

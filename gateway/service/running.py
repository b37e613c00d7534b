"""The running gateway: the one place that knows every part."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Coroutine
from dataclasses import replace

from gateway.cad.views import Views
from gateway.config.settings import Secrets, Settings
from gateway.dialog.conversation import Kit
from gateway.dispatcher import Dispatcher
from gateway.service.channels import announcers, texting
from gateway.service.feeds import couriers, feeds
from gateway.service.gateway import Drills, Gateway
from gateway.service.health import Health
from gateway.service.heartbeat import Heartbeat
from gateway.service.lead import Lead
from gateway.service.messenger import Messenger
from gateway.service.metrics import Metrics
from gateway.service.peers import Peers
from gateway.service.reloading import Reloader
from gateway.service.sentry import Sentry
from gateway.service.switchboard import Switchboard
from gateway.service.transcriber import Transcriber
from gateway.service.web import serving_web
from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.store.archivist import Archivist
from gateway.store.cluster import Cluster
from gateway.store.database import Database, Unavailable
from gateway.telephony.call import Exchange
from gateway.telephony.lines import Lines
from gateway.telephony.speaker import Speaker
from gateway.telephony.sweeper import Sweeper
from gateway.web.server import bind

_START_SECONDS = 10


@contextlib.asynccontextmanager
async def running(
    settings: Settings, secrets: Secrets, kit: Kit, hearing: Hearing, voice: Voice, drills: Drills | None = None
) -> AsyncIterator[Gateway]:
    """If any worker dies, the whole gateway stops with its error rather than go on without it."""
    storage = settings.storage
    async with contextlib.AsyncExitStack() as stack:
        database = stack.enter_context(contextlib.closing(Database(storage.data_dir, storage.url)))
        listener = stack.enter_context(bind(settings.http.host, settings.http.port))
        views = Views(settings.http.base_url, kit.rules.roster)
        dispatcher = Dispatcher(database, kit.rules, views, webhooks=settings.cad.webhook_url is not None)
        await dispatcher.load()
        cluster = Cluster(database)

        lines = Lines(settings, secrets)
        lines.may_act = lambda: cluster.surely_leads
        stack.push_async_callback(lines.aclose)
        exchange = Exchange(lines, hearing, Speaker(voice))
        switchboard = Switchboard(dispatcher, exchange, kit, storage.recordings)
        dispatcher.listeners.append(switchboard.carry_out)
        health = Health(database, lines, hearing, voice, lambda: lead.at_work.is_set())
        reloader = Reloader(settings, dispatcher, lambda: cluster.tell("reload"))
        peers = Peers(
            cluster,
            dispatcher,
            switchboard,
            lambda: health.checks["asterisk"] and not gateway.draining,
            reloader.follow,
        )
        own_lines = Lines(settings, secrets, app=f"outage-{database.node}")
        stack.push_async_callback(own_lines.aclose)
        messenger = Messenger(
            health, dispatcher, replace(exchange, lines=own_lines), kit, lambda: lead.at_work.is_set()
        )

        routers, channel_workers = stack.enter_context(texting(settings, secrets, kit, dispatcher))
        channel_workers += announcers(settings, dispatcher, exchange)
        feed_routes, watchers = feeds(settings, secrets, dispatcher)
        archivist = Archivist(database, storage.recordings, settings.console.erase_after_days)
        sentry = Sentry(health, cluster, dispatcher, lines, peers)
        duties = [archivist.run, *(each.run for each in (Sweeper(lines), sentry, *channel_workers, *watchers))]
        lead = Lead(cluster, dispatcher, switchboard, lines, duties)
        transcriber, deliverers = (
            Transcriber(dispatcher, hearing, storage.recordings),
            couriers(settings, secrets, dispatcher),
        )
        dispatcher.wakes([transcriber])
        gateway = Gateway(
            settings,
            secrets,
            kit,
            dispatcher,
            switchboard,
            hearing,
            cluster,
            peers,
            health,
            reloader,
            archivist,
            drills,
        )
        gateway.senders = [*channel_workers, *deliverers]

        metrics = Metrics(dispatcher, storage, health.check, lead.at_work.is_set, lambda: len(switchboard.calls))
        routers = [*routers, metrics.router()]

        async def readiness() -> dict[str, bool]:
            return await health.check() | {"draining": not gateway.draining}

        tasks = await stack.enter_async_context(asyncio.TaskGroup())

        def start(work: Coroutine[None, None, None]) -> None:
            """Parts stop in the opposite order, each before the next."""
            task = tasks.create_task(work)
            stack.push_async_callback(asyncio.wait, [task])
            stack.callback(task.cancel)

        async def last_seal() -> None:
            with contextlib.suppress(Unavailable):
                await (archivist.seal() if cluster.surely_leads else asyncio.sleep(0))

        for run in (cluster.run, peers.run, exchange.speaker.run, transcriber.run, *(each.run for each in deliverers)):
            start(run())
        stack.push_async_callback(last_seal)
        start(lead.run())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_START_SECONDS):
                await cluster.settled.wait()
                await (cluster.settled if cluster.term is None else lead.at_work).wait()
        start(messenger.run())
        start(health.watch_speech())
        await stack.enter_async_context(serving_web(gateway, listener, [*routers, feed_routes, reloader.router()]))
        start(metrics.watch_lag())
        operations = settings.operations
        if url := secrets.heartbeat_url.get_secret_value() if secrets.heartbeat_url else operations.heartbeat_url:
            start(Heartbeat(url, operations.heartbeat_seconds, readiness).run())
        yield gateway

"""The running gateway: the one place that knows every part."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Coroutine

from sqlalchemy import text

from gateway.cad.views import Views
from gateway.config.settings import Secrets, Settings
from gateway.dialog.conversation import Kit
from gateway.dispatcher import Dispatcher
from gateway.service.channels import announcers, texting
from gateway.service.feeds import couriers, feeds
from gateway.service.gateway import Drills, Gateway
from gateway.service.reloading import Reloader
from gateway.service.switchboard import Switchboard
from gateway.service.transcriber import Transcriber
from gateway.service.web import serving_web
from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.store.database import Database, Unavailable
from gateway.telephony.ari import Ari
from gateway.telephony.call import Exchange
from gateway.telephony.speaker import Speaker
from gateway.telephony.sweeper import Sweeper
from gateway.web.server import bind

_FIRST_CONNECT_SECONDS = 3


@contextlib.asynccontextmanager
async def running(
    settings: Settings, secrets: Secrets, kit: Kit, hearing: Hearing, voice: Voice, drills: Drills | None = None
) -> AsyncIterator[Gateway]:
    """If any worker dies, the whole gateway stops with its error rather than go on without it."""
    recordings = settings.storage.recordings
    asterisk, center = settings.asterisk, settings.center
    async with contextlib.AsyncExitStack() as stack:
        database = stack.enter_context(contextlib.closing(Database(settings.storage.data_dir, settings.storage.url)))
        listener = stack.enter_context(bind(settings.http.host, settings.http.port))
        views = Views(settings.http.base_url, kit.rules.roster)
        dispatcher = Dispatcher(database, kit.rules, views, webhooks=settings.cad.webhook_url is not None)
        await dispatcher.load()

        ari = Ari(asterisk.url, asterisk.user, secrets.ari_password.get_secret_value(), asterisk.app)
        stack.push_async_callback(ari.aclose)
        speaker = Speaker(voice)
        desk = asterisk.endpoint(center.desk)
        exchange = Exchange(ari, hearing, speaker, center.callback_number, desk, settings.timing.ring_seconds)
        switchboard = Switchboard(dispatcher, exchange, kit, asterisk, recordings)
        transcriber = Transcriber(dispatcher, hearing, recordings)
        dispatcher.listeners.append(switchboard.carry_out)
        switchboard.on_call_ended = transcriber.nudge

        workers = await stack.enter_async_context(asyncio.TaskGroup())

        def start(work: Coroutine[None, None, None]) -> None:
            stack.callback(workers.create_task(work).cancel)

        routers, channel_workers = stack.enter_context(texting(settings, secrets, kit, dispatcher))
        channel_workers += announcers(settings, dispatcher, exchange)
        start(speaker.run())
        for courier in couriers(settings, secrets, dispatcher):
            start(courier.run())
        await switchboard.end_leftovers()
        start(ari.listen(switchboard.arrived))
        stack.push_async_callback(switchboard.close)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(ari.connected.wait(), _FIRST_CONNECT_SECONDS)
        await switchboard.recover()
        start(dispatcher.keep_deadlines())
        feed_routes, watchers = feeds(settings, secrets, dispatcher)
        routers += [feed_routes, Reloader(settings, dispatcher).router()]
        for worker in (Sweeper(ari), transcriber, *channel_workers, *watchers):
            start(worker.run())

        async def readiness() -> dict[str, bool]:
            try:
                stored = bool(await database.run(lambda db: db.scalar(text("SELECT count(*) FROM alembic_version"))))
            except Unavailable:
                stored = False
            return {"asterisk": ari.connected.is_set(), "database": stored, "speech": hearing.healthy}

        gateway = Gateway(settings, secrets, kit, dispatcher, switchboard, hearing, readiness, drills, channel_workers)
        await stack.enter_async_context(serving_web(gateway, listener, routers))
        yield gateway

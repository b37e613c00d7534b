"""A running gateway: the order in which its parts start and stop."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from gateway.config.settings import Secrets, Settings
from gateway.dialog.conversation import CallConfig
from gateway.service.gateway import Drills, Gateway
from gateway.service.lead import Duty
from gateway.service.web import serving_web
from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.store.database import Unavailable
from gateway.web.server import bind

_START_SECONDS = 10


@contextlib.asynccontextmanager
async def running(
    settings: Settings,
    secrets: Secrets,
    call_config: CallConfig,
    hearing: Hearing,
    voice: Voice,
    drills: Drills | None = None,
) -> AsyncIterator[Gateway]:
    """If any worker dies, the whole gateway stops with its error rather than go on without it."""
    async with contextlib.AsyncExitStack() as stack:
        gateway = Gateway(settings, secrets, call_config, hearing, voice, drills, stack)
        cluster, listener = gateway.cluster, stack.enter_context(bind(settings.http.host, settings.http.port))
        await gateway.dispatcher.load()
        tasks = await stack.enter_async_context(asyncio.TaskGroup())

        def start(*parts: Duty) -> None:
            """They stop in the opposite order, each before the next."""
            for run in parts:
                task = tasks.create_task(run())
                stack.push_async_callback(asyncio.wait, [task])
                stack.callback(task.cancel)

        async def last_seal() -> None:
            if cluster.surely_leads:
                with contextlib.suppress(Unavailable):
                    await gateway.maintenance.seal()
                    await gateway.signer.work()

        start(*gateway.services)
        stack.push_async_callback(last_seal)
        start(gateway.lead.run)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_START_SECONDS):
                await cluster.settled.wait()
                if cluster.term is not None:
                    await gateway.lead.at_work.wait()
        await stack.enter_async_context(serving_web(gateway, listener))
        start(*gateway.watches)
        yield gateway

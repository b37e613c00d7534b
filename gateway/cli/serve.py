"""`rotorcall serve`"""

import asyncio
import signal
from pathlib import Path
from typing import Annotated

import structlog
import typer

from gateway.cli.output import run_until_stopped
from gateway.config.settings import load_secrets, load_settings
from gateway.dialog.common_sentences import common_sentences
from gateway.errors import InputError
from gateway.service import memory
from gateway.service.loading import load_call_config
from gateway.service.logs import configure_logging
from gateway.service.running import running
from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.store.database import DRILL_MARK, Unavailable

_STOPS = (signal.SIGINT, signal.SIGTERM)
log = structlog.get_logger()


def run(config: Annotated[Path, typer.Option(help="The configuration file.")] = Path("rotorcall.toml")) -> None:
    """Run the gateway. SIGHUP reloads the roster and the policy. SIGTERM stops it once its calls have ended.

    A second signal hangs the calls up. Any other change of settings needs a restart.

    It logs one JSON object a line to standard error, with `timestamp` (UTC), `level`, `event` and `node`, and where
    they apply `request`, `call`, `cause` and `exception`. To keep requests' text out of the log, a traceback gives each
    exception's type and not its message, and there is no access log. Event names may change between releases, so alert
    on metrics.
    """
    settings = load_settings(config)
    secrets = load_secrets(config, settings)
    call_config = load_call_config(settings)
    if (settings.storage.data_dir / DRILL_MARK).exists():
        raise InputError(f"{config}: storage.data_dir: holds a drill, whose calls must not reach a real line")
    configure_logging()
    memory.share_one_heap()
    hearing = Hearing(settings.speech, call_config.phrases)
    voice = Voice(settings.speech.voice, settings.speech.rate, common=common_sentences(call_config))

    async def serve() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task
        signals: asyncio.Queue[signal.Signals] = asyncio.Queue()
        loop.add_signal_handler(signal.SIGHUP, signals.put_nowait, signal.SIGHUP)
        async with running(settings, secrets, call_config, hearing, voice) as gateway:
            tidying = asyncio.create_task(
                memory.tidy_after_calls(lambda: bool(gateway.switchboard.calls) or gateway.transcriber.transcribing)
            )
            for stop in _STOPS:
                loop.add_signal_handler(stop, signals.put_nowait, stop)
            memory.spare_the_calls()
            log.info("serving", url=settings.http.base_url, policy=call_config.rules.policy.name, role=gateway.role)
            while await signals.get() == signal.SIGHUP:
                try:
                    await gateway.reloader.on_signal()
                except Unavailable as error:
                    log.error("reload_failed", cause=str(error))
            tidying.cancel()
            for stop in _STOPS:
                loop.add_signal_handler(stop, task.cancel)
            if signals.empty():
                await gateway.drain()

    try:
        run_until_stopped(serve())
    finally:
        hearing.close()

"""`rotorcall serve`"""

import asyncio
import signal
from pathlib import Path
from typing import Annotated

import structlog
import typer

from gateway.cli.output import run_until_stopped
from gateway.config.settings import load_secrets, load_settings
from gateway.dialog.stock import stock_sentences
from gateway.errors import InputError
from gateway.service import memory
from gateway.service.kit import load_kit
from gateway.service.logs import configure_logging
from gateway.service.running import running
from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.store.database import DRILL_MARK, Unavailable

_STOPS = (signal.SIGINT, signal.SIGTERM)
log = structlog.get_logger()


def run(config: Annotated[Path, typer.Option(help="The configuration file.")] = Path("rotorcall.toml")) -> None:
    """Run the gateway. SIGHUP reloads the roster and the policy. SIGTERM stops it once its calls have ended."""
    settings = load_settings(config)
    secrets = load_secrets(config, settings)
    kit = load_kit(settings)
    if (settings.storage.data_dir / DRILL_MARK).exists():
        raise InputError(f"{config}: storage.data_dir: holds a drill, whose calls must not reach a real line")
    configure_logging()
    memory.share_one_heap()
    hearing = Hearing(settings.speech, kit.phrases)
    voice = Voice(settings.speech.voice, settings.speech.rate, stock=stock_sentences(kit))

    async def serve() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task
        signals: asyncio.Queue[signal.Signals] = asyncio.Queue()
        loop.add_signal_handler(signal.SIGHUP, signals.put_nowait, signal.SIGHUP)
        async with running(settings, secrets, kit, hearing, voice) as gateway:
            tidying = asyncio.create_task(
                memory.tidy_after_calls(lambda: bool(gateway.switchboard.calls) or gateway.transcriber.transcribing)
            )
            for stop in _STOPS:
                loop.add_signal_handler(stop, signals.put_nowait, stop)
            memory.spare_the_calls()
            log.info("serving", url=settings.http.base_url, policy=kit.rules.policy.name, role=gateway.role)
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

import asyncio
import logging
import os
import threading

import pytest

from gateway.cli.output import first_error
from gateway.drill.engines import load_engines
from gateway.service.logs import configure_logging
from gateway.service.watch import health
from gateway.speech import listener, workers
from gateway.speech.pieces import pieces
from gateway.telephony import ari, call, leg, recorder
from tests.calls.lab import Lab
from tests.conftest import find_public_data
from tests.dialog.phones import Center

AT_ONCE = int(os.environ.get("ROTORCALL_CALLS_AT_ONCE", "6"))
LIMIT_SECONDS = 660  # after a scenario's own limit, whose error says where each desk was


@pytest.fixture(scope="package")
def bench(request, tmp_path_factory):
    """Starts every selected `on_real_calls` test, and maps each to its future."""
    configure_logging(logging.ERROR)
    # Several gateways share one recognizer here. How fast it is belongs in a benchmark, and must not fail a test.
    patience = pytest.MonkeyPatch()
    for module in (listener, workers):
        patience.setattr(module, "BEHIND_S", 60)
    patience.setattr(call, "_LAST_WORDS_SECONDS", 30)
    patience.setattr(call, "_DEAD_AIR_SECONDS", 30)
    # They share an event loop too, and one that is busy starting another gateway has not lost its Asterisk.
    for module, name in ((ari, "_PONG"), (ari, "_REQUEST"), (leg, "_MEDIA"), (health, "_ANSWER"), (recorder, "_CLOSE")):
        patience.setattr(module, f"{name}_SECONDS", 30)
    engines = load_engines()
    # Some desks interrupt the read-out by the clock, so its first synthesis must not hold it up.
    for sentence in Center().deciding("Falcon 1").heard:
        for piece in pieces(sentence):
            engines.voice.say(piece.text)
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    room = asyncio.Semaphore(AT_ONCE)

    async def run(coroutine, folder):
        try:
            async with room, asyncio.timeout(LIMIT_SECONDS):
                try:
                    await coroutine(Lab(engines, folder, find_public_data))
                except BaseExceptionGroup as group:
                    raise first_error(group) from None
        except TimeoutError as error:  # a future would pass it on without its traceback
            raise AssertionError("it timed out") from error

    futures = {
        item.nodeid: asyncio.run_coroutine_threadsafe(run(coroutine, tmp_path_factory.mktemp("call")), loop)
        for item in request.session.items
        if (coroutine := getattr(getattr(item, "function", None), "coroutine", None))
    }
    yield futures
    for future in futures.values():
        future.cancel()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    engines.hearing.close()
    patience.undo()

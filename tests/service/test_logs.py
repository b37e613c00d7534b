"""Logging is set up for a whole process, so the tests of that have one of their own."""

import asyncio
import contextlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from gateway import worker

PROGRAM = """
import asyncio, logging, sys, warnings
import pydantic, structlog
from gateway.service.logs import configure_logging

configure_logging()
configure_logging()
log, private = structlog.get_logger(), sys.argv[1]

async def call(name):
    structlog.contextvars.bind_contextvars(request=f"r{name}", call=name)
    await asyncio.sleep(0)
    log.info("dialed")

async def crash():
    raise ValueError(private)

async def main():
    await asyncio.gather(call("1"), call("2"))
    asyncio.create_task(crash())
    asyncio.get_running_loop().call_soon(int, private)
    await asyncio.sleep(0.01)

asyncio.run(main())
try:
    try:
        pydantic.TypeAdapter(int).validate_python(private)
    except ValueError as error:
        raise ExceptionGroup(private, [OSError(28, private, private)]) from error
except Exception:
    log.exception("failed")
    logging.getLogger("uvicorn.error").exception("Exception in ASGI application\\n")
logging.getLogger("httpx").info("HTTP Request")
logging.getLogger("urllib3").warning("Retrying %s", private)
logging.getLogger("urllib3").warning(f"Retrying https://example.org/r/{private} later")
logging.getLogger("sqlalchemy.pool").error(f"Can't store '{private}'")
warnings.warn(f"Unexpected value: {private}")
print("went on")
"""


def run(stderr):
    command = [sys.executable, "-c", PROGRAM, "femur"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=stderr, text=True, cwd=Path(__file__).parents[2])
    assert (done.returncode, done.stdout) == (0, "went on\n"), done.stderr
    return done.stderr


def test_every_line_is_json_keyed_by_its_task_and_libraries_leak_nothing():
    text = run(subprocess.PIPE)
    first, second, *rest = lines = [json.loads(line) for line in text.splitlines()]
    assert "femur" not in text
    assert {each["node"] for each in lines} == {socket.gethostname()}
    assert [(each["request"], each["call"]) for each in (first, second)] == [("r1", "1"), ("r2", "2")]
    assert not any("request" in each for each in rest)
    assert {(each["logger"], each["message"]) for each in rest if each["event"] == "library"} == {
        ("asyncio", "Task exception was never retrieved"),
        ("asyncio", "Exception in callback int..."),
        ("uvicorn.error", "Exception in ASGI application"),
        ("urllib3", "Retrying %s"),
        ("urllib3", "Retrying ... later"),
        ("sqlalchemy.pool", "Can't store ..."),
        ("UserWarning", "Unexpected value..."),
    }
    assert len(rest) == 8
    [failure] = [each["exception"] for each in rest if each["event"] == "failed"]
    assert all(part in failure for part in ("in validate_python", "ValidationError", "OSError: errno 28"))


@pytest.mark.parametrize("fault", ["disk full", "closed pipe"])
def test_a_log_that_cannot_be_written_stops_nothing(fault):
    if fault == "disk full":
        writing = os.open("/dev/full", os.O_WRONLY)
    else:
        reading, writing = os.pipe()
        os.close(reading)
    try:
        run(writing)
    finally:
        os.close(writing)


async def test_a_worker_that_keeps_failing_logs_each_kind_of_fault_once(monkeypatch):
    monkeypatch.setattr(worker, "_RETRY_SECONDS", 0)
    faults = iter([OSError, OSError, KeyError, OSError, asyncio.CancelledError])

    class Failing(worker.Worker):
        async def work(self):
            raise next(faults)

    with capture_logs() as logged, contextlib.suppress(asyncio.CancelledError):
        await Failing().run()
    assert [each["event"] for each in logged] == ["worker_failed"] * 2

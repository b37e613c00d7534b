"""The log: one JSON object a line on standard error, with ids and kinds, never request text or secrets."""

import contextlib
import io
import logging
import os
import re
import socket
import sys
import threading
import traceback
import warnings
from typing import TextIO

import structlog

from gateway.store.database import Unavailable

# Where a library's message can hold data: from a quote, a bracket or a colon on, and in any address or path.
_DATA = re.compile(r"""(?:(?<![a-z])['"]|b['"]|[(<\[{]|: ).*|\S*[/@]\S*""")
log = structlog.get_logger()


def configure_logging(level: int = logging.INFO) -> None:
    node, output = socket.gethostname(), _Output(sys.stderr)
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            lambda _, __, event: {**event, "node": node},
            structlog.processors.ExceptionRenderer(lambda info: _traceback(info[1]) if info[1] else ""),
            structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: output,
    )
    root = logging.getLogger()
    root.handlers = [*(each for each in root.handlers if not isinstance(each, _Libraries)), _Libraries()]
    root.setLevel(max(level, logging.WARNING))  # below this, HTTP clients log every address and body
    warnings.showwarning = _show_warning


class _Output:
    """The log's output stream. A line that cannot be written is lost, and whoever logged it goes on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._lock = threading.RLock()
        self._torn = False

    def write(self, line: str) -> None:
        with self._lock, contextlib.suppress(OSError, ValueError):
            try:
                descriptor = self._stream.fileno()
            except io.UnsupportedOperation:
                self._stream.write(f"{line}\n")
                return
            # Past the stream's buffer, where a failed line would stay and spoil the exit status.
            rest = b"\n" * self._torn + f"{line}\n".encode()
            while rest:
                rest = rest[os.write(descriptor, rest) :]
                self._torn = bool(rest)

    debug = info = warning = error = critical = write


class _Libraries(logging.Handler):
    """The handler for libraries' log records.

    A library's own wording is kept. The values that it puts in are not, since nobody knows what they hold.
    """

    def emit(self, record: logging.LogRecord) -> None:
        level = min(max(record.levelno // 10 * 10, logging.DEBUG), logging.CRITICAL)
        wording = _wording(record.msg) if isinstance(record.msg, str) else type(record.msg).__name__
        about = {"logger": record.name, "message": wording, "at": f"{record.filename}:{record.lineno}"}
        log.log(level, "library", exc_info=record.exc_info, **about)


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    log.warning("library", logger=category.__name__, message=_wording(str(message)), at=f"{filename}:{lineno}")


def _wording(message: str) -> str:
    return _DATA.sub("...", message.strip().partition("\n")[0])[:200]


def _traceback(error: BaseException, seen: frozenset[int] = frozenset()) -> str:
    """Where it happened and its type. An exception's message can quote a request, or an address with a token."""
    if id(error) in seen:
        return ""
    earlier = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    parts = [*filter(None, [earlier]), *(error.exceptions if isinstance(error, BaseExceptionGroup) else ())]
    text = "".join(f"{_traceback(each, seen | {id(error)})}\nwhich led to:\n" for each in parts)
    text += "".join(traceback.format_tb(error.__traceback__)) + type(error).__name__
    if isinstance(error, OSError) and isinstance(error.errno, int):
        return f"{text}: errno {error.errno}"
    return f"{text}: {error}" if isinstance(error, Unavailable) else text

"""The manual, served to whoever is signed in. It is built at its first visit, so it is always this release's."""

import asyncio
import base64
import contextlib
import hashlib
import mimetypes
import os
import re
import sys
import tempfile
from pathlib import Path

import structlog
from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from gateway.errors import SetupError
from gateway.web.console.page_request import Coordinator
from gateway.web.problems import Problem

router = APIRouter()
_PACKAGE_FOLDER = Path(__file__).parents[3]
_NICENESS = 10
_LONGEST_BUILD_SECONDS = 600
_PATIENCE_SECONDS = 1
log = structlog.get_logger()


class Manual:
    """The built pages, in memory: about 3 MB."""

    def __init__(self) -> None:
        self._building: asyncio.Task[dict[str, bytes]] | None = None

    async def files(self) -> dict[str, bytes] | None:
        """By path, or None while they are being built. A build that failed is tried again at the next visit."""
        building = self._building = self._building or asyncio.create_task(_build())
        await asyncio.wait([building], timeout=_PATIENCE_SECONDS)
        if not building.done():
            return None
        if isinstance(error := building.exception(), OSError | SetupError):
            self._building = None
            log.error("manual_not_built", cause=str(error))
            raise Problem(503, "The manual could not be built. On the gateway, `rotorcall manual FOLDER` says why.")
        return building.result()


@router.get("/manual")
async def to_first_page(page: Coordinator) -> Response:
    return RedirectResponse("/manual/index.html", 303)


@router.get("/manual/{path:path}")
async def show_manual(path: str, page: Coordinator) -> Response:
    if not re.fullmatch(r"|.+\.\w+", path):
        raise Problem(404, "The manual has no such page.")
    manual: Manual = page.request.app.state.manual
    if (files := await manual.files()) is None:
        waiting = page.render("manual_building.html", 202)
        waiting.headers["Refresh"] = "1"
        return waiting
    if (content := files.get(path := path or "index.html")) is None:
        raise Problem(404, "The manual has no such page.")
    headers = {"Content-Security-Policy": _content_policy(content if path.endswith(".html") else b"")}
    return Response(content, media_type=mimetypes.guess_type(path)[0], headers=headers)


def _content_policy(html: bytes) -> str:
    """Nothing from another host, and no inline script but those with which the page was built."""
    scripts = re.findall(rb"<script>(.*?)</script>", html, re.DOTALL)
    hashes = "".join(f" 'sha256-{base64.b64encode(hashlib.sha256(each).digest()).decode()}'" for each in scripts)
    return (
        f"default-src 'none'; script-src 'self'{hashes}; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
        "img-src 'self' data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )


async def _build() -> dict[str, bytes]:
    """In a process of its own and at a low priority, so that no call waits for it."""
    with tempfile.TemporaryDirectory(prefix="rotorcall-manual-") as folder:
        command = (sys.executable, "-m", "gateway", "manual", folder)
        quiet = asyncio.subprocess.DEVNULL
        process = await asyncio.create_subprocess_exec(
            *command, cwd=_PACKAGE_FOLDER, stdin=quiet, stdout=quiet, stderr=quiet
        )
        try:
            with contextlib.suppress(OSError):  # the gateway's own priority is lower still
                os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
            status = await asyncio.wait_for(process.wait(), _LONGEST_BUILD_SECONDS)
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
        if status:
            raise SetupError(f"`rotorcall manual` exited with {status}")
        return await asyncio.to_thread(_read, Path(folder))


def _read(folder: Path) -> dict[str, bytes]:
    return {each.relative_to(folder).as_posix(): each.read_bytes() for each in folder.rglob("*") if each.is_file()}

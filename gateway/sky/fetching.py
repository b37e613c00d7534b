"""Fetching JSON from a service that may be slow, down or wrong."""

import asyncio
import json
from collections.abc import Mapping
from typing import Any

import httpx

from gateway.trust import tls_context

_LARGEST_REPLY = 5_000_000


class Unusable(Exception):
    """The reply did not come, or cannot be used. The message never holds the address, which may hold a key."""


def new_client() -> httpx.AsyncClient:
    return httpx.AsyncClient(timeout=None, verify=tls_context(), trust_env=False, headers={"User-Agent": "rotorcall"})


async def fetch_json(
    client: httpx.AsyncClient, url: str, seconds: float, query: Mapping[str, str] | None = None
) -> Any:
    """None if the service has no content."""
    body = bytearray()
    try:
        address = httpx.URL(url).copy_merge_params(query) if query else url
        async with asyncio.timeout(seconds), client.stream("GET", address) as reply:
            if not reply.is_success:
                raise Unusable(f"it answered HTTP {reply.status_code}")
            async for chunk in reply.aiter_bytes():
                body += chunk
                if len(body) > _LARGEST_REPLY:
                    raise Unusable(f"its reply is over {_LARGEST_REPLY // 1_000_000} MB")
    except TimeoutError:
        raise Unusable("it did not answer in time") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Unusable(f"it could not be reached ({type(error).__name__})") from None
    try:
        return None if reply.status_code == httpx.codes.NO_CONTENT else json.loads(body)
    except (ValueError, RecursionError):
        raise Unusable("its reply is not JSON") from None


def number(value: Any) -> float | None:
    """None for anything but a plain, finite number."""
    return float(value) if type(value) in (int, float) and abs(value) < 1e15 else None

"""The health check: exits with 0 if /readyz answers 200, at the given address or else at rotorcall.toml's."""

import sys
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

from gateway.errors import InputError
from gateway.files import read_toml


def configured() -> str:
    """Not through `load_settings`, whose imports would take a second from the calls at every check."""
    http = read_toml(Path("rotorcall.toml")).get("http", {})
    host = http.get("host", "127.0.0.1")
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{host}]' if ':' in host else host}:{http.get('port', 8600)}"


try:
    address = sys.argv[1] if sys.argv[1:] else configured()
    with build_opener(ProxyHandler({})).open(f"{address}/readyz", timeout=8) as reply:
        print(reply.read().decode())
except HTTPError as error:
    sys.exit(error.read().decode())
except (InputError, OSError) as error:
    sys.exit(f"not ready: {error}")

"""A private PostgreSQL on loopback, from Debian's package, for tests and for chaos."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql

from gateway.drill.asterisk import free_ports
from gateway.errors import SetupError

_START_SECONDS = 120


def programs() -> Path | None:
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda each: float(each.parts[-3]))
    on_path = shutil.which("initdb")
    return found[-1].parent if found else Path(on_path).resolve().parent if on_path else None


class PrivatePostgres:
    """Always `close` it. It can be stopped and started again, with its data and its port."""

    def __init__(self, *, durable: bool = True) -> None:
        if not (folder := programs()):
            raise SetupError("PostgreSQL is not installed. On Debian: apt-get install postgresql")
        [self.port] = free_ports(1)
        self._programs = folder
        self._durable = durable
        self._password = secrets.token_hex(16)
        self._process: subprocess.Popen[bytes] | None = None
        self._folder = Path(tempfile.mkdtemp(prefix="rotorcall-pg-"))
        (self._folder / "password").write_text(self._password)
        self._as_owner: dict[str, Any] = {"cwd": self._folder}
        if os.geteuid() == 0:  # it refuses to run as root
            shutil.chown(self._folder, "nobody")
            self._as_owner["user"] = "nobody"
        options = ["-D", "data", "-U", "rotorcall", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8"]
        command = [str(folder / "initdb"), *options, "--locale=C.UTF-8", "--no-sync"]
        subprocess.run(command, check=True, capture_output=True, **self._as_owner)

    @property
    def url(self) -> str:
        return self._url("postgres")

    @property
    def pid(self) -> int:
        assert self._process, "it is not running"
        return self._process.pid

    def start(self) -> None:
        settings = {"listen_addresses": "127.0.0.1", "port": self.port, "unix_socket_directories": ""}
        settings |= {"fsync": self._durable, "shared_buffers": "32MB"}
        command = [str(self._programs / "postgres"), "-D", "data", *(f"--{k}={v}" for k, v in settings.items())]
        with (log := self._folder / "log").open("ab") as out:
            self._process = subprocess.Popen(command, stdout=out, stderr=out, start_new_session=True, **self._as_owner)
        limit = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < limit:
            try:
                return psycopg.connect(self.url).close()
            except psycopg.OperationalError:
                time.sleep(0.05)
        raise SetupError(f"the private PostgreSQL did not start. It said:\n{log.read_text(errors='replace')[-1500:]}")

    def stop(self, *, crash: bool = False) -> None:
        if process := self._process:
            process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            process.wait()
            self._process = None

    def new_database(self) -> str:
        """The URL of an empty one."""
        name = f"rotorcall_{secrets.token_hex(6)}"
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(name)))
        return self._url(name)

    def close(self) -> None:
        self.stop(crash=True)
        shutil.rmtree(self._folder)

    def _url(self, name: str) -> str:
        return f"postgresql://rotorcall:{self._password}@127.0.0.1:{self.port}/{name}"

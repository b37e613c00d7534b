"""Hosts as network namespaces. They have no names, so each ends with this process and nothing is left to clear."""

import contextlib
import ctypes
import os
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.rtp import stamped_socket
from gateway.drill.asterisk import TETHER
from gateway.errors import SetupError

_NETWORK = 0x40000000  # CLONE_NEWNET
_OWN = "/proc/thread-self/ns/net"
_LIBC = ctypes.CDLL(None, use_errno=True)
# Kamailio's workers outlive a parent that is killed, unless it is the first process of a namespace.
_WITH_ITS_CHILDREN = ("unshare", "--pid", "--fork", "--kill-child")


class Host:
    """A network namespace that begins with nothing but its own loopback. Close it when done."""

    def __init__(self) -> None:
        with _returning():
            _check(_LIBC.unshare(_NETWORK))
            self._namespace = os.open(_OWN, os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self._namespace}"
        """What `ip` takes in place of a name."""
        self.ip("link set lo up")

    def close(self) -> None:
        os.close(self._namespace)

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """The sockets, threads and processes that this thread makes meanwhile belong to the host for good."""
        with _returning():
            _check(_LIBC.setns(self._namespace, _NETWORK))
            yield

    def run(self, *command: str, stdin: str = "") -> str:
        with self.entered():
            done = subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SetupError(f"{' '.join(command)} failed: {done.stderr.strip()}")
        return done.stdout

    def ip(self, *lines: str) -> None:
        self.run("ip", "-batch", "-", stdin="\n".join(lines))

    def set(self, name: str, value: int) -> None:
        """One of the kernel's settings under `net`, of which each namespace has its own."""
        with self.entered():
            Path("/proc/sys/net", name).write_text(str(value))

    def socket(self, address: str) -> socket.socket:
        with self.entered():
            return stamped_socket(address)

    @contextlib.contextmanager
    def running(self, log: Path, *command: str) -> Iterator[None]:
        """Its input stays open, since `wirefilter` ends with that."""
        with self.entered(), log.open("ab") as out:
            whole = (*TETHER, *_WITH_ITS_CHILDREN, *command)
            process = subprocess.Popen(whole, stdin=subprocess.PIPE, stdout=out, stderr=out, start_new_session=True)
        with process:
            try:
                yield
            finally:
                process.kill()


@contextlib.contextmanager
def _returning() -> Iterator[None]:
    with Path(_OWN).open("rb") as before:
        try:
            yield
        finally:
            _LIBC.setns(before.fileno(), _NETWORK)


def _check(result: int) -> None:
    if result:
        raise SetupError(f"the lab needs network namespaces, and so root: {os.strerror(ctypes.get_errno())}")

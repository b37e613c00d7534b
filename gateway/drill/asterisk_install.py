"""The Asterisk that drills run: an installed one, or Debian's, unpacked into the cache."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from gateway.errors import SetupError
from gateway.files import cache_dir
from gateway.telephony.versions import NEEDED, is_usable

_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")


@dataclass(frozen=True)
class Installation:
    """Where an Asterisk's program, modules and data are."""

    command: tuple[str, ...]
    modules: Path
    data: Path


def find() -> Installation | None:
    return _installed() or _unpacked(cache_dir() / "asterisk")


def ensure() -> Installation:
    if found := find():
        return found
    root = cache_dir() / "asterisk"
    root.parent.mkdir(parents=True, exist_ok=True)
    with (root.parent / "asterisk.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _unpacked(root):
            _fetch(root)
    if found := _unpacked(root):
        return found
    raise SetupError(f"the Asterisk package unpacked in {root} has no chan_websocket. Install {NEEDED} on PATH.")


def _installed() -> Installation | None:
    program = shutil.which("asterisk", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    if not program or not is_usable(subprocess.run([program, "-V"], capture_output=True, text=True).stdout):
        return None
    prefix = Path(program).resolve().parents[1]
    modules = [*prefix.glob("lib*/asterisk/modules"), *prefix.glob("lib/*/asterisk/modules")]
    data = [prefix / "share/asterisk", prefix / "var/lib/asterisk", Path("/var/lib/asterisk")]
    modules = [folder for folder in modules if (folder / "chan_websocket.so").exists()]
    data = [folder for folder in data if (folder / "rest-api").is_dir()]
    return Installation((program,), modules[0], data[0]) if modules and data else None


def _unpacked(root: Path) -> Installation | None:
    for module in root.glob("usr/lib/*/asterisk/modules/chan_websocket.so"):
        libraries = module.parents[2]
        # It is built against a newer C library than the system's, so it runs under the loader that came with it.
        for loader in libraries.glob("ld-linux*.so*"):
            command = (loader, "--library-path", f"{libraries}:{root / 'usr/lib'}", root / "usr/sbin/asterisk")
            return Installation(tuple(map(str, command)), module.parent, root / "usr/share/asterisk")
    return None


def _fetch(root: Path) -> None:
    """Debian's stable releases have no Asterisk. Take `sid`'s, with apt working on private state."""
    if not (shutil.which("apt-get") and shutil.which("dpkg") and _KEYRING.exists()):
        raise SetupError(
            f"no usable Asterisk was found, and one can be fetched only on Debian. Install {NEEDED} so that `asterisk` "
            "is on PATH (https://docs.asterisk.org/Getting-Started/Installing-Asterisk/), or run this in a Debian "
            "container. On Ubuntu, install debian-archive-keyring and set ROTORCALL_DEBIAN_MIRROR to a Debian mirror."
        )
    print("Fetching a private Asterisk from Debian (about 80 MB)...", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=root.parent) as scratch:
        work = Path(scratch)
        for folder in ("lists/partial", "archives/partial", "root"):
            (work / folder).mkdir(parents=True)
        (work / "status").touch()
        (work / "sources.list").write_text(f"deb [signed-by={_KEYRING}] {_mirror()} sid main\n")
        private = {
            "Dir::Etc::sourcelist": work / "sources.list",
            "Dir::Etc::sourceparts": "-",
            "Dir::State::lists": work / "lists",
            "Dir::State::status": work / "status",
            "Dir::Cache::archives": work / "archives",
            "Dir::Cache::pkgcache": "",
            "Dir::Cache::srcpkgcache": "",
            "Debug::NoLocking": "true",
            "Acquire::Retries": "3",
        }
        apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in private.items())]
        _run(*apt, "update", "--error-on=any")
        _run(*apt, "install", "-y", "--download-only", "--no-install-recommends", "asterisk")
        for package in (work / "archives").glob("*.deb"):
            _run("dpkg", "-x", str(package), str(work / "root"))
        shutil.rmtree(root, ignore_errors=True)
        (work / "root").rename(root)


def _mirror() -> str:
    """The machine's own Debian mirror. `--print-uris` names it even before the first `apt-get update`."""
    if chosen := os.environ.get("ROTORCALL_DEBIAN_MIRROR"):
        return chosen
    for address in re.findall(r"'(\S+)/dists/[a-z]+/InRelease'", _run("apt-get", "update", "--print-uris")):
        if re.search(r"/debian(\.list)?$", address):
            return str(address)
    raise SetupError("this machine's apt sources name no Debian mirror. Set ROTORCALL_DEBIAN_MIRROR to one.")


def _run(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SetupError(
            f"could not fetch Asterisk: {command[0]} said: {done.stderr.strip()[-600:]}\n"
            f"Check the network and the debian-archive-keyring package, or install {NEEDED} on PATH."
        )
    return done.stdout

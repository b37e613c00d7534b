"""What lies between a center and the providers' desks: its router, a poor link, and Kamailio with rtpengine.

    center --- router --- (loss, delay, jitter) --- carrier --- desks

No host has a default route, so no packet can be addressed to anything else.
"""

import asyncio
import contextlib
import shutil
import tempfile
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.carrier.center import TRUNK_PASSWORD
from benchmarks.carrier.hosts import Host
from benchmarks.carrier.sip import Phone
from gateway.config.asterisk import Trunk, TrunkKind, render
from gateway.errors import SetupError

_TEMPLATES = Path(__file__).parent / "templates"
_PROGRAMS = ("ip", "nft", "kamailio", "rtpengine", "vde_switch", "wirefilter", "openssl")
_START_S = 60
_CONTROL_PORT = 2223


@dataclass(frozen=True)
class Link:
    """Each figure holds in each direction."""

    loss_percent: int
    delay_ms: int
    jitter_ms: int

    def __str__(self) -> str:
        return f"{self.loss_percent}% loss, {self.delay_ms}±{self.jitter_ms} ms"


@dataclass(frozen=True)
class Site:
    """One center's trunk and addresses. Sites with different numbers can run at once."""

    number: int
    kind: TrunkKind
    tls: bool = False

    def __str__(self) -> str:
        return f"{self.kind}-tls" if self.tls else self.kind

    @property
    def trunk(self) -> Trunk:
        """A carrier that is registered with finds the way through NAT by itself, and a PBX has none to cross."""
        return Trunk(self.kind, tls=self.tls, public_address=self.public if self.kind == TrunkKind.IP else None)

    @property
    def center(self) -> str:
        return f"10.0.{self.number}.2"

    @property
    def router(self) -> str:
        return f"10.0.{self.number}.1"

    @property
    def public(self) -> str:
        return f"203.0.113.{self.number}"

    @property
    def carrier(self) -> str:
        return f"198.51.100.{self.number}"

    @property
    def desks(self) -> str:
        return f"192.0.2.{self.number}"


def missing_programs() -> list[str]:
    return [each for each in _PROGRAMS if not shutil.which(each)]


@contextlib.asynccontextmanager
async def network(center: Host, site: Site, link: Link, folder: Path) -> AsyncIterator[Phone]:
    """Yields the desks' phone. Logs and the carrier's `certificate.pem` are left in `folder`."""
    async with contextlib.AsyncExitStack() as stack:
        router, carrier, desks = (stack.enter_context(contextlib.closing(Host())) for _ in range(3))
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rotorcall-")))

        async def start(host: Host, ready: Callable[[], object], *command: str) -> None:
            log = folder / f"{command[0]}.log"
            stack.enter_context(host.running(log, *command))
            for _ in range(_START_S * 10):
                if ready():
                    return
                await asyncio.sleep(0.1)
            raise SetupError(f"{command[0]} did not start. It said:\n{log.read_text()[-1500:]}")

        def listens(port: int) -> Callable[[], str]:
            return lambda: carrier.run("ss", "-Hlun", f"sport = {port}")

        # A kernel may lack netem, so a program between two taps delays the packets.
        hub, delay = scratch / "hub", f"{link.delay_ms}+{link.jitter_ms}"
        await start(router, (hub / "ctl").exists, "vde_switch", "--hub", "--tap", "wan", "--sock", str(hub))
        wire = ("wirefilter", "-v", f"{hub}:tap://far", "-d", delay)
        await start(router, lambda: "far" in router.run("ip", "-brief", "link"), *wire)
        _connect(site, center, router, carrier, desks)
        stack.callback(center.ip, f"link delete lan{site.number}")
        router.set("ipv4/ip_forward", 1)
        router.run("nft", "-f", "-", stdin=render(_TEMPLATES / "router.nft", site=site, link=link))

        phone = await stack.enter_async_context(Phone(lambda: desks.socket(site.desks)).listening())
        if site.tls:
            carrier.run(
                *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={site.carrier}"),
                *("-keyout", str(scratch / "key.pem"), "-out", str(folder / "certificate.pem")),
            )
        values = {"site": site, "desks": phone.address, "folder": folder, "scratch": scratch, "control": _CONTROL_PORT}
        for name in ("rtpengine.conf", "kamailio.cfg"):
            text = render(_TEMPLATES / name, password=TRUNK_PASSWORD, **values)
            (scratch / name).write_text(text)
        await start(carrier, listens(_CONTROL_PORT), "rtpengine", f"--config-file={scratch / 'rtpengine.conf'}")
        proxy = ("kamailio", "-DD", "-E", "-m", "32", "-Y", str(scratch), "-f", str(scratch / "kamailio.cfg"))
        await start(carrier, listens(5060), *proxy)
        yield phone


def _connect(site: Site, center: Host, router: Host, carrier: Host, desks: Host) -> None:
    lan = f"lan{site.number}"
    router.ip(
        f"link add lan type veth peer name {lan} netns {center.path}",
        f"link set far netns {carrier.path}",
        *_up("lan", site.router, site.center),
        *_up("wan", site.public, site.carrier),
    )
    center.ip(*_up(lan, site.center, site.router), f"route add {site.carrier} via {site.router}")
    carrier.ip(
        f"link add desks type veth peer name uplink netns {desks.path}",
        *_up("far", site.carrier, site.public),
        *_up("desks", site.carrier, site.desks),
        *([f"route add {site.center} via {site.public}"] if site.kind == TrunkKind.PBX else []),
    )
    desks.ip(*_up("uplink", site.desks, site.carrier))


def _up(device: str, address: str, peer: str) -> tuple[str, str]:
    return f"address add {address} peer {peer} dev {device}", f"link set dev {device} up"

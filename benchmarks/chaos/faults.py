"""The faults. Each breaks something, holds it broken for the time that it is given, and mends it."""

import asyncio
import contextlib
import os
import signal
import sqlite3
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Literal

from benchmarks.chaos import disk
from benchmarks.chaos.asterisks import Pbx
from benchmarks.chaos.history import Takeover, now
from benchmarks.chaos.network import Link
from benchmarks.chaos.node import EVENT_SOCKET, Node
from benchmarks.chaos.world import World
from gateway.store.engines import FILE_NAME

Break = Callable[[World, float], Awaitable[None]]
Who = Literal["lead", "standby"]
_TAKEOVER_WAIT_SECONDS = 60


@contextlib.asynccontextmanager
async def _losing(world: World, node: Node) -> AsyncIterator[None]:
    """If it leads and has a standby, time the takeover, and keep the fault in place until that has happened."""
    if len(world.nodes) == 1 or node is not world.lead:
        yield
        return
    heir, takeover = world.standby, Takeover(node.name, now())
    world.history.takeovers.append(takeover)

    async def watch() -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_TAKEOVER_WAIT_SECONDS):
                while heir.subscribed_at < takeover.lost_at or await heir.look(world.http) != "lead":
                    await asyncio.sleep(0.05)
                takeover.taken_at = now()

    async with asyncio.TaskGroup() as group:
        group.create_task(watch())
        yield


async def killed(who: Who, world: World, seconds: float) -> None:
    async with _losing(world, node := getattr(world, who)):
        await node.stop(signal.SIGKILL)
        await asyncio.sleep(seconds)
    node.start()


async def all_killed(world: World, seconds: float) -> None:
    await asyncio.gather(*(each.stop(signal.SIGKILL) for each in world.nodes))
    await asyncio.sleep(seconds)
    for each in world.nodes:
        each.start()


async def killed_while_starting(world: World, seconds: float) -> None:
    await all_killed(world, 0)
    await asyncio.sleep(seconds)
    await all_killed(world, 0)


async def stopped(world: World, seconds: float) -> None:
    await (node := world.lead).stop(signal.SIGTERM)
    await asyncio.sleep(seconds)
    node.start()


async def paused(who: Who, world: World, seconds: float) -> None:
    node = getattr(world, who)
    async with _losing(world, node):
        node.send_signal(signal.SIGSTOP)
        await asyncio.sleep(seconds)
    node.send_signal(signal.SIGCONT)


async def stuttered(world: World, seconds: float) -> None:
    """Too short for anyone to take over, or only just long enough."""
    (node := world.lead).send_signal(signal.SIGSTOP)
    await asyncio.sleep(seconds)
    node.send_signal(signal.SIGCONT)


def _in_use(world: World) -> list[Pbx]:
    return [world.asterisks.ours[world.lead.dialed_through]]


async def asterisk_restarted(world: World, seconds: float, *, every: bool = False) -> None:
    targets = world.asterisks.ours if every else _in_use(world)
    await asyncio.gather(*(each.process.kill() for each in targets))
    await asyncio.sleep(seconds)
    await asyncio.gather(*(each.process.start() for each in targets))


async def asterisk_frozen(world: World, seconds: float) -> None:
    [pbx] = _in_use(world)
    pbx.process.send_signal(signal.SIGSTOP)
    await asyncio.sleep(seconds)
    pbx.process.send_signal(signal.SIGCONT)


async def event_socket(how: Callable[[Link, bytes], None], world: World, seconds: float) -> None:
    for link in world.lead.to_asterisks:
        how(link, EVENT_SOCKET)
    await asyncio.sleep(seconds)


async def _parted(links: Sequence[Link], seconds: float) -> None:
    for link in links:
        link.part()
    try:
        await asyncio.sleep(seconds)
    finally:
        for link in links:
            link.mend()


async def asterisk_cut_off(world: World, seconds: float) -> None:
    await _parted(world.lead.to_asterisks, seconds)


async def trunks_down(state: Literal["refusing", "silent"], count: int, world: World, seconds: float) -> None:
    trunks = [trunk for pbx in world.asterisks.ours for trunk in pbx.trunks[:count]]
    for trunk in trunks:
        trunk.state = state
    await asyncio.sleep(seconds)
    for trunk in trunks:
        trunk.state = "up"


def _signal_postgres(pids: Sequence[int], number: signal.Signals) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)


def _freeze_postgres(pid: int) -> list[int]:
    """The server first, so that it starts no process that would be missed."""
    os.kill(pid, signal.SIGSTOP)
    children = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                children.append(int(stat.parent.name))
    _signal_postgres(children, signal.SIGSTOP)
    return [*children, pid]


async def postgres_down(world: World, seconds: float, *, kill: bool) -> None:
    assert world.postgres
    if kill:
        _signal_postgres(_freeze_postgres(world.postgres.pid), signal.SIGKILL)
    await asyncio.to_thread(world.postgres.stop)
    await asyncio.sleep(seconds)
    await asyncio.to_thread(world.postgres.start)


async def postgres_frozen(world: World, seconds: float) -> None:
    assert world.postgres
    pids = _freeze_postgres(world.postgres.pid)
    try:
        await asyncio.sleep(seconds)
    finally:
        _signal_postgres(pids, signal.SIGCONT)


async def postgres_cut_off(who: Who, world: World, seconds: float) -> None:
    node: Node = getattr(world, who)
    assert node.to_database
    async with _losing(world, node):
        node.to_database.part()
        await asyncio.sleep(seconds)
    node.to_database.mend()


@contextlib.contextmanager
def _sqlite(world: World) -> Iterator[sqlite3.Connection]:
    path = world.disk / world.lead.name / FILE_NAME
    with contextlib.closing(sqlite3.connect(path, 60, isolation_level=None, check_same_thread=False)) as connection:
        yield connection


async def sqlite_locked(world: World, seconds: float) -> None:
    with _sqlite(world) as connection:
        await asyncio.to_thread(connection.execute, "BEGIN IMMEDIATE")
        await asyncio.sleep(seconds)


async def writes_fail(world: World, seconds: float) -> None:
    (node := world.lead).allow_writes(False)
    await asyncio.sleep(seconds)
    node.allow_writes(True)


async def disk_full(world: World, seconds: float) -> None:
    if not world.disk.is_mount():
        world.history.count("disk_full_by_file_size_limit")
        return await writes_fail(world, seconds)
    if not world.postgres:
        with _sqlite(world) as connection:  # or SQLite would go on in the room that its log already has
            await asyncio.to_thread(connection.execute, "PRAGMA wal_checkpoint(TRUNCATE)")
    ballast = await asyncio.to_thread(disk.fill, world.disk)
    await asyncio.sleep(seconds)
    return ballast.unlink()


async def service_down(name: Literal["cad", "twilio"], world: World, seconds: float) -> None:
    getattr(world, name).down = True
    await asyncio.sleep(seconds)
    getattr(world, name).down = False


async def service_hanging(name: Literal["cad", "twilio"], world: World, seconds: float) -> None:
    await _parted([getattr(world, f"to_{name}")], seconds)


async def cad_rejecting(world: World, seconds: float) -> None:
    world.cad.rejects_with = (400, 409, 422)[round(seconds * 10) % 3]
    await asyncio.sleep(seconds)
    world.cad.rejects_with = None


async def clock_stepped(sign: int, world: World, seconds: float) -> None:
    """And stepped back afterwards, as when a time server has been wrong for a while."""
    node, step = world.lead, sign * (45, 600, 3600, 86400)[round(seconds * 10) % 4]
    node.step_clock(step)
    await asyncio.sleep(seconds)
    node.step_clock(-step)


BREAKS: dict[str, Break] = {
    "gateway_killed": all_killed,
    "gateway_killed_for_long": all_killed,
    "gateway_killed_while_starting": killed_while_starting,
    "gateway_stopped": stopped,
    "gateway_paused": partial(paused, "lead"),
    "gateway_paused_briefly": stuttered,
    "lead_killed": partial(killed, "lead"),
    "lead_paused": partial(paused, "lead"),
    "standby_killed": partial(killed, "standby"),
    "standby_paused": partial(paused, "standby"),
    "asterisk_restarted": asterisk_restarted,
    "both_asterisks_restarted": partial(asterisk_restarted, every=True),
    "asterisk_frozen": asterisk_frozen,
    "asterisk_cut_off": asterisk_cut_off,
    "event_socket_closed": partial(event_socket, Link.close),
    "event_socket_half_open": partial(event_socket, Link.mute),
    "trunk_refusing": partial(trunks_down, "refusing", 1),
    "trunk_silent": partial(trunks_down, "silent", 1),
    "both_trunks_refusing": partial(trunks_down, "refusing", 2),
    "both_trunks_silent": partial(trunks_down, "silent", 2),
    "postgres_stopped": partial(postgres_down, kill=False),
    "postgres_killed": partial(postgres_down, kill=True),
    "postgres_frozen": postgres_frozen,
    "postgres_cut_off_from_lead": partial(postgres_cut_off, "lead"),
    "postgres_cut_off_from_standby": partial(postgres_cut_off, "standby"),
    "sqlite_locked": sqlite_locked,
    "disk_full": disk_full,
    "writes_fail": writes_fail,
    "cad_down": partial(service_down, "cad"),
    "cad_hanging": partial(service_hanging, "cad"),
    "cad_rejecting": cad_rejecting,
    "twilio_down": partial(service_down, "twilio"),
    "twilio_hanging": partial(service_hanging, "twilio"),
    "clock_forward": partial(clock_stepped, 1),
    "clock_back": partial(clock_stepped, -1),
}
BREAK_THE_LINE = ("asterisk_restarted", "both_asterisks_restarted", "asterisk_frozen")

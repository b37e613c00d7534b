"""SIP repeats an INVITE that a trunk has dropped, so a call that is given up too soon still rings."""

import asyncio
import contextlib

import pytest
from pydantic import SecretStr

from benchmarks.chaos.asterisks import running_asterisks
from gateway.cli import init
from gateway.config.settings import load_secrets, load_settings
from gateway.drill import asterisk_install
from gateway.telephony.ari import Ari, AriError
from gateway.telephony.causes import NotConnected
from gateway.telephony.lines import Lines


@pytest.mark.parametrize("backups", [("backup",), ()], ids=["with a second trunk", "with one"])
async def test_a_short_ring_time_does_not_ring_a_phone_twice_when_its_trunk_comes_back(tmp_path, backups):
    init.run(tmp_path, trunk="127.0.0.1")
    settings = load_settings(config := tmp_path / "rotorcall.toml")
    async with running_asterisks(asterisk_install.ensure(), 1, tmp_path) as asterisks, asyncio.TaskGroup() as group:
        [ours], rung = asterisks.ours, []
        asterisk = settings.asterisk.model_copy(update={"url": ours.process.ari_url, "backup_trunks": backups})
        secrets = load_secrets(config, settings).model_copy(update={"ari_password": SecretStr(asterisks.password)})
        lines = Lines(settings.model_copy(update={"asterisk": asterisk}), secrets)
        carrier = Ari(asterisks.carrier.ari_url, "rotorcall", asterisks.password, "desks")

        async def ring(channel_id):
            rung.append(channel_id)
            with contextlib.suppress(AriError):
                await carrier.ring(channel_id)

        listening = [
            group.create_task(lines.listen(lambda ari, event: None)),
            group.create_task(carrier.listen(lambda event: group.create_task(ring(event["channel"]["id"])))),
        ]
        async with contextlib.aclosing(lines), contextlib.aclosing(carrier), asyncio.timeout(120):
            while not (lines.connected and carrier.connected.is_set()) or await lines.trunks_offline(lines.servers[0]):
                await asyncio.sleep(0.1)
            ours.trunks[0].state = "silent"
            asyncio.get_running_loop().call_later(1.9, setattr, ours.trunks[0], "state", "up")
            with pytest.raises(NotConnected) as failure:
                await lines.dial("call", "+15305550101", ring_seconds=2, patience=20, insist=True)
            for task in listening:
                task.cancel()
    assert (len(rung), failure.value.outcome) == (1, "no_answer")

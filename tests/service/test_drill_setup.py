"""What a drill needs before its first call: ports, an Asterisk, and a scenario that cannot stall."""

import dataclasses
import itertools
import socket

import httpx
import pytest

from gateway.config.grammars import load_grammar
from gateway.drill import asterisk_install
from gateway.drill.asterisk import free_ports, private_asterisk
from gateway.drill.scenario import Step, load_scenario, scenario_names
from gateway.errors import SetupError


def behind(script, *arguments):
    """Asterisk's installation, with a shell script in front of its command."""
    real = asterisk_install.ensure()
    return dataclasses.replace(real, command=("sh", "-c", script, *arguments, *real.command))


def test_a_free_port_is_kept_for_the_server_that_it_was_chosen_for():
    [port] = free_ports(1)
    with socket.socket() as other, pytest.raises(OSError, match="in use"):
        other.bind(("127.0.0.1", port))
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
    with socket.create_server(("127.0.0.1", port)) as server:
        assert server.getsockname()[1] == port


async def test_a_private_asterisk_that_fails_once_is_started_again(tmp_path):
    failed = tmp_path / "failed"
    async with private_asterisk(behind('[ -e "$0" ] && exec "$@"; touch "$0"; exit 1', str(failed))) as asterisk:
        async with httpx.AsyncClient(auth=("rotorcall", asterisk.ari_password), trust_env=False) as client:
            assert (await client.get(f"{asterisk.ari_url}/ari/channels", timeout=None)).json() == []
        assert failed.exists()


async def test_a_private_asterisk_that_cannot_start_says_how_it_ended():
    with pytest.raises(SetupError, match=r"ended with status 3\. It said:\nno such library"):
        async with private_asterisk(behind("echo no such library; exit 3", "sh")):
            pytest.fail("it started")


def test_no_scenario_waits_for_the_gate_after_words_that_can_open_it():
    """A greeting that comes late is an answer to the gate, which is then not offered again."""
    greetings = {
        step.argument
        for name in scenario_names()
        for call in load_scenario(name)[0].call
        for step, following in itertools.pairwise(call.steps)
        if step.verb == "say" and following == Step("expect", "press any key")
    }
    assert greetings
    assert [each for each in greetings if load_grammar().understand(each, "gate").intent in ("ready", "human")] == []

"""The images' start scripts and health checks, run as processes."""

import contextlib
import os
import shlex
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from gateway.config.asterisk import asterisk_files, render
from gateway.drill import asterisk_install
from gateway.drill.asterisk import free_ports

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def on_path(folder, name, script):
    """An environment in which `name` runs this script."""
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def test_the_gateway_is_started_only_once_there_is_a_configuration(tmp_path):
    on_path(tmp_path, "sleep", "echo idle")
    environment = on_path(tmp_path, "rotorcall", 'echo "ran $*"')

    def start(*words):
        command = ["sh", DEPLOY / "gateway/start.sh", *words]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    unconfigured = start("serve")
    assert (unconfigured.stdout, "NOT running" in unconfigured.stderr) == ("idle\n", True)
    assert start("init", "/mnt").stdout == "ran init /mnt\n"
    (tmp_path / "rotorcall.toml").touch()
    assert start("serve").stdout == "ran serve\n"


def test_the_gateways_health_check_follows_readyz_at_the_configured_port(tmp_path):
    class Readyz(BaseHTTPRequestHandler):
        status = 200

        def do_GET(self):
            self.send_response(self.status if self.path == "/readyz" else 404)
            self.end_headers()
            self.wfile.write(b"the checks")

    def check():
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        command = [sys.executable, DEPLOY / "gateway/ready.py"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        return done.returncode, (done.stdout + done.stderr).strip()

    assert check() == (1, "not ready: rotorcall.toml: cannot be read: No such file or directory")
    with HTTPServer(("127.0.0.1", 0), Readyz) as server:
        (tmp_path / "rotorcall.toml").write_text(f'[http]\nhost = "0.0.0.0"\nport = {server.server_port}', "utf-16")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        assert check() == (0, "the checks")
        Readyz.status = 503
        assert check() == (1, "the checks")
        server.shutdown()
    code, said = check()
    assert (code, "refused" in said) == (1, True)


@pytest.mark.parametrize(("taken", "verdict"), [(None, ""), ("ari", "ARI is not"), ("sip", "SIP is not")])
def test_asterisks_health_check_sees_a_port_that_was_taken_and_a_stop(tmp_path_factory, taken, verdict):
    folder = tmp_path_factory.mktemp("ast")  # short, for Asterisk's Unix socket
    installation = asterisk_install.ensure()
    [ari_port], [sip_port] = free_ports(1), free_ports(1, socket.SOCK_DGRAM)
    files = asterisk_files(
        ari_port=ari_port,
        ari_password="a",
        sip_address=f"127.0.0.1:{sip_port}",
        trunk_host=f"127.0.0.1:{sip_port}",
        trunk_password="b",
        desk_password="c",
    )
    template = ROOT / "gateway/drill/templates/asterisk.conf"
    files["asterisk.conf"] = render(template, folder=folder, installation=installation)
    for name, content in files.items():
        (folder / name).write_text(content)
    command = [*installation.command, "-C", str(folder / "asterisk.conf")]
    environment = on_path(folder, "asterisk", f'exec {shlex.join(command)} "$@"')

    def check():
        done = subprocess.run(["sh", DEPLOY / "asterisk/healthy.sh"], env=environment, capture_output=True, text=True)
        return done.returncode, done.stdout

    with contextlib.ExitStack() as stack:
        if taken == "ari":
            stack.enter_context(socket.create_server(("127.0.0.1", ari_port)))
        if taken == "sip":
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", sip_port))
        asterisk = stack.enter_context(subprocess.Popen([*command, "-f", "-n"], stdout=subprocess.PIPE, text=True))
        stack.callback(asterisk.kill)
        assert any("Asterisk Ready" in line for line in asterisk.stdout)
        code, said = check()
        assert (code, said.startswith(verdict)) == (1 if taken else 0, True)
    assert check() == (1, "Asterisk does not answer\n")

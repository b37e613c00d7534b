"""What the Compose file, the Dockerfiles and the systemd unit must keep to. No Docker engine is needed."""

import configparser
import ipaddress
import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
import yaml

from gateway import cli
from gateway.cli import init
from gateway.config.settings import load_settings

ROOT = Path(__file__).parents[2]
COMPOSE_TEXT = (ROOT / "docker-compose.yml").read_text()
COMPOSE = yaml.safe_load(COMPOSE_TEXT)
SERVICES = COMPOSE["services"]
UNIT = configparser.ConfigParser(interpolation=None)
UNIT.read(ROOT / "deploy/rotorcall.service")
each_service = pytest.mark.parametrize("name", SERVICES)


def stages(name):
    """The (instruction, argument) pairs of each stage of a service's Dockerfile, inherited ones first."""
    found = {}
    for line in (ROOT / SERVICES[name]["build"]["dockerfile"]).read_text().replace("\\\n", "").splitlines():
        instruction, _, argument = line.partition(" ")
        if instruction == "FROM":
            steps = found[argument.split()[-1]] = list(found.get(argument.split()[0], []))
        elif instruction.isupper():
            steps.append((instruction, argument))
    return found


def image(name):
    found = stages(name)
    return found[SERVICES[name]["build"].get("target", list(found)[-1])]


def copies(steps):
    for instruction, argument in steps:
        if instruction == "COPY" and "--from" not in argument:
            *sources, target = [word for word in argument.split() if not word.startswith("--")]
            yield from ((source, target) for source in sources)


def mounts(name):
    return {each.split(":")[1]: each.split(":")[0] for each in SERVICES[name]["volumes"]}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    init.run(folder)
    return folder


def test_the_gateway_and_asterisk_run_by_default_and_the_rest_by_profile():
    profiles = {name: service.get("profiles") for name, service in SERVICES.items()}
    assert profiles == {"gateway": None, "asterisk": None, "postgres": ["postgres"], "demo": ["demo"]}
    assert SERVICES["gateway"]["depends_on"]["postgres"]["required"] is False


@each_service
def test_a_service_is_unprivileged(name):
    service = SERVICES[name]
    assert service["user"] == dict(image(name))["USER"] == "10001:10001"
    assert (service["cap_drop"], service["read_only"]) == (["ALL"], True)
    assert service["security_opt"] == ["no-new-privileges:true"]
    assert not service.keys() & {"privileged", "cap_add", "devices", "pid", "ipc", "group_add"}


@each_service
def test_a_service_writes_only_to_volumes_that_its_user_owns(name):
    owning = " ".join(
        re.findall(r"(?:install -d -o 10001|chown -R 10001)[^&]*", " ".join(step for _, step in image(name)))
    )
    for volume in SERVICES[name]["volumes"]:
        source, target, *mode = volume.split(":")
        if source in COMPOSE["volumes"]:
            assert target in owning.split()
        else:
            assert (source.startswith("./site"), mode) == (True, ["ro"])


def test_the_demo_shares_nothing_with_a_center_and_needs_no_set_up():
    centers = {source for name in SERVICES.keys() - {"demo"} for source in mounts(name).values()}
    assert not centers & set(mounts("demo").values())
    assert not SERVICES["demo"].keys() & {"depends_on", "network_mode"}
    # Compose demands these for every profile, whichever service they belong to.
    assert "$" not in COMPOSE_TEXT
    assert not any("env_file" in service for service in SERVICES.values())


def test_only_the_demo_publishes_a_port_on_loopback_and_it_is_the_one_that_the_demo_prints():
    [(name, [port])] = [(name, service["ports"]) for name, service in SERVICES.items() if "ports" in service]
    address, outside, inside = port.split(":")
    assert (name, address) == ("demo", "127.0.0.1")
    script = (ROOT / "deploy/gateway/demo.sh").read_text()
    assert re.search(rf"socat TCP-LISTEN:{inside},\S+ TCP:127.0.0.1:{outside},", script)
    assert f"rotorcall demo --port {outside} " in script


def test_on_the_machines_network_ari_and_plain_http_stay_on_loopback(site):
    [address] = re.findall(r"^bindaddr = (.*)", (site / "asterisk/http.conf").read_text(), re.M)
    assert ipaddress.ip_address(address).is_loopback
    assert ipaddress.ip_address(load_settings(site / "rotorcall.toml").http.host).is_loopback
    assert SERVICES["postgres"]["network_mode"] == "none"


@each_service
def test_no_secret_is_built_in_or_set_by_default(name):
    variables = [step for instruction, step in image(name) if instruction in ("ENV", "ARG")]
    variables += [*SERVICES[name].get("environment", ()), *SERVICES[name]["build"].get("args", ())]
    assert not re.search("PASS|SECRET|KEY|TOKEN|DATABASE_URL", " ".join([*variables, UNIT["Service"]["Environment"]]))


def test_each_site_gets_secrets_of_its_own(site, tmp_path):
    init.run(tmp_path)

    def secrets(folder):
        text = "".join(path.read_text() for path in folder.glob("asterisk/*"))
        return {*re.findall(r"^password = (.+)", text, re.M), *(folder / "rotorcall.env").read_text().split()}

    assert len(secrets(site)) >= 6
    assert not secrets(site) & secrets(tmp_path)


@each_service
def test_a_service_has_a_health_check_and_its_scripts_are_in_its_image(name):
    check, steps = SERVICES[name]["healthcheck"], image(name)
    assert (check["test"][0], "disable" in check) == ("CMD", False)
    start = [word for key in ("ENTRYPOINT", "CMD") for word in json.loads(dict(steps).get(key, "[]"))]
    scripts = {word for word in start + check["test"] if word.startswith("/")}
    assert scripts
    assert scripts <= {target + Path(source).name for source, target in copies(steps)}


@each_service
def test_what_a_dockerfile_copies_exists_and_nothing_else_reaches_the_build(name):
    rules = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    allowed = {rule[1:] for rule in rules if rule.startswith("!")}
    assert (rules[0], "site" in allowed) == ("*", False)
    sources = [source for steps in stages(name).values() for source, _ in copies(steps)]
    assert sources
    for source in sources:
        assert (ROOT / source).exists()
        assert Path(source).parts[0] in allowed


def test_the_image_holds_all_that_the_wheel_needs_at_the_locked_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel, steps = project["tool"]["hatch"]["build"]["targets"]["wheel"], stages("gateway")["build"]
    needed = {project["project"]["readme"], *wheel["packages"], *wheel["force-include"], "requirements.lock"}
    assert needed <= {source for source, _ in copies(steps)}
    assert "--constraint requirements.lock" in dict(steps)["RUN"]


@pytest.mark.parametrize(
    ("version", "usable"),
    [("22.7.0", False), ("22.8.0", True), ("22.10.1+dfsg", True), ("23.1.0", False), ("23.2.0", True)],
)
def test_the_asterisk_image_is_not_built_from_a_version_that_the_gateway_cannot_use(version, usable):
    [pattern] = re.findall(r"asterisk -V \| grep -E '(.*)'", (ROOT / "deploy/asterisk/Dockerfile").read_text())
    found = subprocess.run(["grep", "-qE", pattern], input=f"Asterisk {version}", text=True)
    assert (found.returncode == 0) == usable


def test_a_stop_waits_longer_than_the_drain_and_asterisk_outlives_it(site):
    drain = load_settings(site / "rotorcall.toml").operations.drain_seconds
    graces = [SERVICES[name]["stop_grace_period"].removesuffix("s") for name in ("gateway", "asterisk")]
    assert min(map(int, [*graces, UNIT["Service"]["TimeoutStopSec"]])) >= drain + 15
    assert SERVICES["gateway"]["depends_on"].keys() == {"asterisk", "postgres"}
    assert "asterisk.service" in UNIT["Unit"]["After"].split()


def test_the_unit_is_unprivileged_and_always_comes_back():
    service = UNIT["Service"]
    assert (service["User"], service["CapabilityBoundingSet"], service["NoNewPrivileges"]) == ("rotorcall", "", "yes")
    assert (service["ProtectSystem"], service["StateDirectory"]) == ("strict", "rotorcall")
    assert (service["Restart"], UNIT["Unit"]["StartLimitIntervalSec"]) == ("always", "0")


def test_every_rotorcall_command_in_the_files_and_their_manual_parses(monkeypatch):
    pages = "".join(page.read_text() for page in sorted((ROOT / "docs/install").glob("*.md")))
    shell = "".join(re.findall(r"```sh\n(.*?)```", pages, re.S))
    lines = re.findall(r"(?:--rm .*?gateway|exec gateway rotorcall|bin/rotorcall) ([^#\n]+)", shell.replace("\\\n", ""))
    assert len(lines) >= 8
    lines += re.findall(r'rotorcall (demo .*) "\$@"', (ROOT / "deploy/gateway/demo.sh").read_text())
    lines += [UNIT["Service"]["ExecStart"].partition(" ")[2], shlex.join(SERVICES["gateway"]["command"])]

    apps = []
    monkeypatch.setattr(typer.Typer, "__call__", lambda app, **_: apps.append(app))
    monkeypatch.setattr(sys, "argv", ["rotorcall"])
    cli.main()
    for line in lines:
        command, words = typer.main.get_command(apps[0]), shlex.split(line)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context(line, words)

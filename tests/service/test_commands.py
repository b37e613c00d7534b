import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from gateway.cli import init, manual
from gateway.config.settings import load_secrets, load_settings
from gateway.drill.asterisk import free_ports
from gateway.drill.scenario import load_scenario, scenario_names
from gateway.errors import InputError
from gateway.service.loading import load_call_config
from tests.dialog.phones import REQUEST

ROOT = Path(__file__).parents[2]


def rotorcall(*arguments, **options):
    command = [sys.executable, "-m", "gateway", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.fixture
def config(tmp_path):
    init.run(tmp_path / "site", trunk="127.0.0.1")
    return tmp_path / "site" / "rotorcall.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_init_writes_a_configuration_that_loads_with_private_secrets_that_match_asterisks(config):
    settings = load_settings(config)
    secrets = load_secrets(config, settings)
    assert load_call_config(settings).rules.roster.aircraft
    assert secrets.ari_password.get_secret_value() in (config.parent / "asterisk/ari.conf").read_text()
    assert (config.parent / "rotorcall.env").stat().st_mode & 0o077 == 0
    assert secrets.api_key.get_secret_value() not in config.read_text() + repr(secrets)


@pytest.mark.parametrize(
    ("option", "value"),
    [("trunk", "a.example,"), ("trunk", "a.example,b:0"), ("trunk_user", "me\n[desk]"), ("public_address", "10.1.1")],
)
def test_init_names_a_trunk_option_that_is_wrong_and_writes_nothing(tmp_path, option, value):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}: "):
        init.run(tmp_path / "site", **{option: value})
    assert not (tmp_path / "site").exists()


def test_init_overwrites_nothing(config):
    before = (config.parent / "rotorcall.env").read_text()
    done = rotorcall("init", config.parent)
    assert (done.returncode, "already exists" in done.stderr) == (2, True)
    assert (config.parent / "rotorcall.env").read_text() == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("port = 8600", "prot = 8600", "http.prot: is not a known field"),
        ('desk = "PJSIP/desk"', 'desk = "911"', "center.desk: is an emergency"),
        ('desk = "PJSIP/desk"', 'desk = "PJSIP/desk&PJSIP/other"', "center.desk: "),
        ('trunk = "trunk"', 'trunk = "trunk/sip:elsewhere"', "asterisk.trunk: "),
        ('# webhook_url = "https://', 'webhook_url = "', "cad.webhook_url"),
        ("[http]", "[http", "is not valid TOML"),
    ],
)
def test_a_wrong_setting_is_named(config, old, new, message):
    edit(config, old, new)
    with pytest.raises(InputError, match=f"rotorcall.toml: {message}"):
        load_settings(config)


def test_serve_names_a_missing_secret_and_refuses_a_drills_data(config):
    (config.parent / "data").mkdir()
    (config.parent / "data/DRILL").touch()
    done = rotorcall("serve", "--config", config)
    assert (done.returncode, "holds a drill" in done.stderr) == (2, True)
    (config.parent / "rotorcall.env").unlink()
    done = rotorcall("serve", "--config", config)
    assert (done.returncode, "ROTORCALL_API_KEY: is required" in done.stderr) == (2, True)


def test_a_drill_refuses_a_real_gateways_data(tmp_path):
    (tmp_path / "rotorcall.db").touch()
    done = rotorcall("demo", "--once", "--json", "--data-dir", tmp_path)
    assert (done.returncode, done.stdout, "real gateway's data" in done.stderr) == (2, "", True)


def test_doctor_says_how_to_mend_what_is_missing(config, tmp_path):
    edit(config, "8088", str(free_ports(1)[0]))
    done = rotorcall("doctor", "--config", config, "--json", env=os.environ | {"ROTORCALL_CACHE_DIR": str(tmp_path)})
    failed = {each["check"]: each["detail"] for each in json.loads(done.stdout) if each["result"] == "failed"}
    assert (done.returncode, set(failed)) == (1, {"speech", "asterisk"})
    assert f"`rotorcall setup --config {config}`" in failed["speech"]
    assert "asterisk.url" in failed["asterisk"]


@pytest.mark.parametrize("name", scenario_names())
def test_each_shipped_scenario_loads_and_says_what_it_is_about(name):
    assert load_scenario(name)[0].about


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[[call]]\ndesk = "Falcon 1"\nsteps = ["shout Hello"]', "call.0.steps.0: must begin with one of"),
        ('[[call]]\ndesk = "Falcon 1"\nsteps = ["press one"]', "call.0.steps.0: press takes keys"),
        ('[[call]]\ndesk = "Falcon 1"\nsteps = ["play gone.wav"]', "call.0.steps.0: .*gone.wav"),
        ('[[call]]\ndesk = "Heron 9"\nsteps = ["busy"]', "call.0.desk: the roster has no aircraft Heron 9"),
        ('[request]\nkind = "soon"', "request: kind"),
        ("[policy_changes]\nweather_minutes = 1", "policy_changes: weather_minutes"),
    ],
)
def test_a_wrong_scenario_is_refused_with_its_place(tmp_path, content, message):
    (tmp_path / "mine.toml").write_text(content)
    with pytest.raises(InputError, match=f"mine.toml: {message}"):
        load_scenario(str(tmp_path / "mine.toml"))


def test_the_wheel_holds_every_shipped_file_and_runs_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    for folder, inside in [
        ("gateway", ""),
        *((each, "gateway/_shipped") for each in ("prompts", "grammars", "policies", "mappings", "docs")),
    ]:
        files = [each.relative_to(ROOT) for each in (ROOT / folder).rglob("*.*") if each.suffix != ".pyc"]
        assert [each for each in files if not (tmp_path / inside / each).exists()] == []
    (tmp_path / "request.json").write_text(json.dumps(REQUEST))
    edit(tmp_path / "gateway/_shipped/prompts/calls.toml", "Press any key", "Touch any key")
    done = rotorcall("plan", "request.json", "--policy", "ssv-862", "--json", cwd=tmp_path)
    assert "Touch any key" in json.loads(done.stdout)["script"]
    done = rotorcall("manual", "copy", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "copy/index.html\n", "")
    assert "Touch any key" in (tmp_path / "copy/reference/prompts.html").read_text()
    pages = "".join(each.read_text() for each in (tmp_path / "copy").rglob("*.html"))
    assert re.findall(r"""<(?:script|link|img)[^>]*(?:src|href)="(?:\w+:)?//.*?>|class="mermaid\"""", pages) == []


def test_the_manual_is_written_over_nothing(config):
    before = sorted(config.parent.rglob("*"))
    for folder, cause in ((config.parent, "is not empty"), (config, "cannot be written")):
        with pytest.raises(InputError, match=cause):
            manual.run(folder)
    assert sorted(config.parent.rglob("*")) == before


def test_version_is_the_projects():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    done = rotorcall("--version")
    assert (done.returncode, done.stdout) == (0, f"rotorcall {version}\n")

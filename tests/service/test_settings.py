"""Slips in `rotorcall.toml` and `rotorcall.env` that could pass for another, valid setting."""

import pytest

from gateway.config.settings import load_settings
from gateway.errors import InputError

CENTER = (
    '[center]\nname = "A"\ncallback_number = "530-555-0100"\ndesk = "PJSIP/desk"\npolicy = "kern"\nroster = "r.csv"\n'
)
URL = "postgresql://rotorcall:hunter2@db.example.org/rotorcall"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.delenv("ROTORCALL_DATABASE_URL", raising=False)

    def load(toml="", env=""):
        (tmp_path / "rotorcall.toml").write_text(f"{toml}\n{CENTER}")
        (tmp_path / "rotorcall.env").write_text(env)
        return load_settings(tmp_path / "rotorcall.toml")

    return load


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"ROTORCALL_DATABASE_URL: {URL}", "must be NAME=value"),
        (f'ROTORCALL_DATABASE_URL="{URL}', "must be NAME=value"),
        (f"set ROTORCALL_DATABASE_URL={URL}", "must be NAME=value"),
        (URL, "must be NAME=value"),
        (f"ROTORCALL_DATABSE_URL={URL}", "the name must be one of .*ROTORCALL_DATABASE_URL"),
        (f"{URL}?sslmode=require", "the name must be one of"),
    ],
)
def test_a_line_of_secrets_that_would_be_passed_over_is_refused_by_its_number_alone(load, line, cause):
    with pytest.raises(InputError, match=f"rotorcall.env: line 4: {cause}") as caught:
        load(env=f"# secrets\nROTORCALL_ARI_PASSWORD=p\n\n{line}\n")
    assert "hunter2" not in str(caught.value)


def test_secrets_may_be_written_as_for_a_shell(load):
    env = f"\n# ours\nROTORCALL_MAIL_PASSWORD_PAGES=p\nexport ROTORCALL_DATABASE_URL = '{URL}'  # the primary\n\n"
    assert load(env=env).storage.url == URL


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ('storage.recordings_dir = ""', "storage.recordings_dir: is empty"),
        ('storage.recordings_dir = "s3://bucket/calls"', "storage.recordings_dir: must be a path on this machine"),
        ('storage.data_dir = "~/data"', "storage.data_dir: must be a path on this machine"),
        ('storage.data_dir = "shared\\recordings"', "storage.data_dir: must have no control characters"),
        ('asterisk.backup_trunks = "second"', "asterisk.backup_trunks: must be a list"),
        ('asterisk.backup_trunks = ["PJSIP/second"]', "asterisk.backup_trunks.0: must be a name alone"),
        ('operations.heartbeat_url = "https://example.org/ping/ a"', "heartbeat_url: must not hold a space"),
    ],
)
def test_a_slip_in_a_setting_is_refused_with_its_cause(load, toml, cause):
    with pytest.raises(InputError, match=cause):
        load(toml)


def test_an_address_may_begin_in_capitals(load):
    assert load('asterisk.url = "HTTPS://example.org/Pbx"').asterisk.url == "https://example.org/Pbx"

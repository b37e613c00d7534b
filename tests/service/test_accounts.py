"""`users` and `keys` work on the database that the gateway reads, or say why not."""

import io

import pytest

from gateway.cli import init, keys, users
from gateway.errors import InputError


@pytest.mark.parametrize(
    "command",
    [
        lambda **where: keys.add("cad", ["read"], **where),
        lambda **where: keys.revoke("cad", **where),
        keys.list_keys,
        lambda **where: users.add("admin1", "admin", **where),
        lambda **where: users.password("admin1", **where),
        users.list_users,
    ],
)
def test_a_data_folder_with_no_database_is_refused_before_anything_is_asked(tmp_path, capsys, command):
    with pytest.raises(InputError, match=r"--data-dir: .* holds no rotorcall\.db"):
        command(data_dir=tmp_path)
    assert (list(tmp_path.iterdir()), capsys.readouterr().out) == ([], "")


def test_the_configured_database_is_created_and_that_is_said_once(tmp_path, capsys, monkeypatch):
    init.run(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO("a long enough password\n"))
    users.add("admin1", "admin", config=tmp_path / "rotorcall.toml")
    assert f"Created a new database, {tmp_path}/data/rotorcall.db" in capsys.readouterr().err
    users.list_users(tmp_path / "rotorcall.toml")
    users.list_users(data_dir=tmp_path / "data")
    assert capsys.readouterr() == ("admin1\tadmin\tactive\n" * 2, "")


def test_a_wrong_role_is_refused_before_the_password_is_asked_for():
    with pytest.raises(InputError, match="--role: must be one of wallboard, coordinator, supervisor, admin"):
        users.add("admin1", "boss")

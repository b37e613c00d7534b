from pathlib import Path

import pytest

from gateway.cli import init
from gateway.config.settings import load_settings
from gateway.errors import InputError


@pytest.mark.parametrize("data_dir", ["/var/lib/rotorcall", 'a "b" \\c {{ d }} ñ 🚁'])
def test_init_writes_the_data_folder_as_it_was_given(tmp_path, data_dir):
    init.run(tmp_path, data_dir=Path(data_dir))
    assert load_settings(tmp_path / "rotorcall.toml").storage.data_dir == tmp_path / data_dir


def test_init_refuses_a_data_folder_with_a_line_break(tmp_path):
    with pytest.raises(InputError, match="--data-dir: must have no control characters"):
        init.run(tmp_path, data_dir=Path("data\n[http]"))
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("data_dir", ["~/d", "~", " "])
def test_init_refuses_a_data_folder_that_the_configuration_would(tmp_path, data_dir):
    with pytest.raises(InputError, match=r"--data-dir: (must be a path|is empty)"):
        init.run(tmp_path, data_dir=Path(data_dir))
    assert not any(tmp_path.iterdir())

from pathlib import Path

import pytest

from gateway.cli import init
from gateway.config.policies import policy_names
from gateway.config.settings import load_secrets, load_settings
from gateway.dispatch.access import EVERYTHING
from gateway.errors import InputError
from gateway.service.loading import load_rules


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


@pytest.mark.parametrize("policy", policy_names())
def test_a_region_starts_with_two_counties_around_its_bases_whose_webhooks_need_only_an_address(tmp_path, policy):
    init.run(tmp_path, policy=policy, region=True)
    config = tmp_path / "rotorcall.toml"
    config.write_text(config.read_text().replace("# webhook_url", "webhook_url"))
    rules = load_rules(settings := load_settings(config))
    placed = {rules.place(each.base, EVERYTHING).jurisdiction for each in rules.roster.aircraft if each.base}
    assert placed == set(load_secrets(config, settings).jurisdiction_secrets) == {"north", "south"}

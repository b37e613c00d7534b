from dataclasses import replace

import pytest

from gateway.config.prompts import load_phrasebook, load_templates
from gateway.errors import InputError
from tests.dialog.phones import call_config_of
from tests.dialog.test_one_call import SIX, foggy_day

TURNDOWN = "{{ provider }} said no {{ ago }}, for {{ reason }}."


def book(folder, content, encoding="utf-8"):
    (folder / "calls.toml").write_text(content, encoding)
    return load_phrasebook("Valley Dispatch", "+15305550100", folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_center_changes_one_prompt_and_keeps_the_rest(tmp_path, encoding):
    changed = book(tmp_path, 'goodbye = "{{ center }} clear."\r\n', encoding)
    assert changed.say("goodbye") == ["Valley Dispatch clear."]
    assert changed.say("acknowledged") == ["Acknowledged."]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('good_bye = "Bye."', "good_bye: is not the name of a prompt"),
        ('goodbye = ""', "goodbye: must be text"),
        ('goodbye = "{% if %}"', "goodbye: is not a valid template"),
        ('voicemail = "{{ clinical }}"', "voicemail: uses clinical"),
        ('turndown = "Somebody declined {{ ago }}."', "turndown: must say provider, reason"),
        ('read_back = "Is {{ aircraft }} going?"', "read_back: must say eta"),
        ('goodbye = "{{ center.__class__.__mro__ }}"', "goodbye: is not a valid template"),
    ],
)
def test_wrong_wording_is_refused_at_the_start(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"calls.toml: {cause}"):
        book(tmp_path, content)


def test_a_center_s_own_wording_is_not_hidden_by_a_short_form(tmp_path):
    unchanged = load_templates("calls.toml")["eta"]
    own = book(tmp_path, f'decision = "Will you fly?"\nturndown = "{TURNDOWN}"\neta = """{unchanged}"""')
    center = foggy_day(2, replace(call_config_of(SIX), book=own))
    phone = center.reach("Eagle 6").hears("Summit Air said no", "two times", "Will you fly").presses("1").hears_out()
    assert (phone.transcript.count("said no"), "take this flight" in phone.transcript) == (5, False)
    assert phone.heard[-1] == "ETA in minutes, then pound."

import phonenumbers
import pytest

from gateway.dispatch.roster import PhoneLine, Roster, parse_phone
from tests.rules.builders import aircraft


@pytest.mark.parametrize(
    "text",
    ["(530) 555-0101", "530.555.0101", "1 530 555 0101", "+1 (530) 555‑0101", "'+15305550101", "5305550101.0"],
)
def test_numbers_as_people_type_them(text):
    assert parse_phone(text) == "+15305550101"


def test_a_bare_fictional_number_gets_an_area_code_that_reaches_nobody():
    assert parse_phone("555-0101") == parse_phone("+15555550101") == "+15555550101"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("911", "emergency"),
        ("9-911", "emergency"),
        ("+1 911", "emergency"),
        ("112", "emergency"),
        ("411", "service"),
        ("911-555-0101", "emergency"),
        ("1-900-555-0101", "premium"),
        ("530-555-0101".replace("555", "976"), "premium"),
        ("555-0101".replace("01", "02", 1), "area code"),
        ("530-555-010", "ten digits"),
        ("130-555-0101", "ten digits"),
        ("030-555-0101", "cannot be dialed"),
        ("5.30556E+09", "spreadsheet"),
        ("530-555-0101 day", "not one phone number"),
        ("530-555-0101 / 530-555-0102", "ten digits"),
        ("+5305550101", r"begins with \+1"),
    ],
)
def test_numbers_that_are_never_dialed(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_phone(text)


def test_numbers_abroad_are_checked_too():
    def example(kind):
        return phonenumbers.format_number(phonenumbers.example_number_for_type("GB", kind), 0)

    assert parse_phone(fixed := example(phonenumbers.PhoneNumberType.FIXED_LINE)) == fixed
    with pytest.raises(ValueError, match="premium"):
        parse_phone(example(phonenumbers.PhoneNumberType.PREMIUM_RATE))


def test_keys_cannot_reach_an_emergency_number_through_a_switchboard():
    with pytest.raises(ValueError, match="emergency"):
        PhoneLine(number="555-0101", extension="9,911")


@pytest.mark.parametrize(
    ("caller", "known"),
    [
        ("5305550101", True),
        ("15305550101", True),
        ("0015305550101", True),
        ('"Desk 2" <sip:+15305550101@trunk.example;user=phone>', True),
        ("tel:+1-530-555-0101", True),
        ("2095550101", False),
        ("anonymous", False),
        ("", False),
    ],
)
def test_m3_a_shared_line_is_known_however_the_trunk_writes_it(caller, known):
    shared = (PhoneLine(number="530-555-0101"),)
    roster = Roster(aircraft=[aircraft("A", phones=shared), aircraft("B"), aircraft("C", phones=shared)])
    assert [each.name for each in roster.by_number(caller)] == ["A", "C"] * known

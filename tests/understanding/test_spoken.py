import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.config.pronunciations import load_pronouncer
from gateway.dialog.spoken import cardinal, coordinates, digits, ordinal
from gateway.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
NUMERALS = {digits(digit): str(digit) for digit in range(10)} | {"point": "."}


@pytest.fixture(scope="module")
def speak():
    return load_pronouncer().speak


def test_numbers():
    assert digits(18) == digits("18") == "one eight"
    assert digits("156.090") == "one five six point zero niner zero"
    assert digits("(530) 555-0142") == "five three zero, five five five, zero one four two"
    assert [cardinal(n) for n in (0, 40, 180, 5021)] == [
        "zero",
        "forty",
        "one hundred eighty",
        "five thousand twenty one",
    ]
    assert [ordinal(n) for n in (3, 12, 20, 41)] == ["third", "twelfth", "twentieth", "forty first"]
    with pytest.raises(ValueError, match="'x' is not a digit"):
        digits("1x")


def test_coordinates():
    assert coordinates(39.219, -121.061, "ddm") == [
        "three niner degrees, one three point one four minutes, north",
        "one two one degrees, zero three point six six minutes, west",
    ]
    assert coordinates(-33.8, 151.2, "dd")[0] == "three three point, eight zero, zero zero degrees, south"
    assert coordinates(39.219, 8.5, "dms")[1] == "eight degrees, three zero minutes, zero zero seconds, east"
    with pytest.raises(ValueError, match="not a place on Earth"):
        coordinates(float("nan"), 0, "ddm")


def test_rounding_carries_into_the_degrees():
    assert coordinates(39.99999, 0, "ddm")[0] == "four zero degrees, zero zero point zero zero minutes, north"
    assert coordinates(39.99999, 0, "dms")[0] == "four zero degrees, zero zero minutes, zero zero seconds, north"


@seeded
@given(st.floats(-90, 90), st.floats(-180, 180), st.sampled_from(["ddm", "dd", "dms"]))
def test_a_listener_who_types_the_coordinates_gets_the_place(latitude, longitude, notation):
    for said, meant in zip(coordinates(latitude, longitude, notation), (latitude, longitude), strict=True):
        *parts, hemisphere = re.split("degrees|minutes|seconds", said.replace(",", ""))
        typed = [float("".join(NUMERALS[word] for word in part.split())) for part in parts]
        assert all(part < 60 for part in typed[1:])
        sign = -1 if hemisphere.strip() in ("south", "west") else 1
        assert sign * sum(part / 60**at for at, part in enumerate(typed)) == pytest.approx(meant, abs=0.00014)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Hwy 20 at Jones Rd", "highway twenty at Jones road"),
        ("NB SR-49 AT MM 12.5", "northbound state route forty nine at mile marker one two point five"),
        ("I-80 EB JWO Elm St N", "interstate eighty eastbound just west of Elm street north"),
        ("123 St. Mary's St near Dr. Lee's", "one two three Saint Mary's street near Doctor Lee's"),
        ("X-STREET OAK DR. 2 PTS", "cross street oak drive, two patients"),
        ("Main St Bridge", "Main street Bridge"),
        ("E St and W 5th St", "E street and west fifth street"),
        ("LZ at A St & 3rd Ave", "L Z at Alpha street and third avenue"),
        ("H-12, E2351, CHP, A12", "H one two, E two three five one, C H P, Alpha one two"),
        ("Medevac 3", "Medevac three"),
        ("CALCORD 156.075 PL 156.7", "Calcord one five six point zero seven five P L one five six point seven"),
        ("MVA, NCSO AND AMR ON SCENE", "M.V.A, N C S O and A.M.R on scene"),
        ("FALL FROM A ROOF 20-25 FT", "fall from a roof twenty to twenty five feet"),
        ("45 YOM, 180 lb", "forty five year old male, one hundred eighty pounds"),
        ("wires <50 ft N of LZ", "wires less than fifty feet north of L Z"),
        ("1/2 mi S of Mt Rose", "one half mile south of Mount Rose"),
        ("100x100 field, elev 5,200'", "one hundred by one hundred field, elevation five thousand two hundred feet"),
        ("temp -5, wind NW 15 kts", "temp minus five, wind northwest fifteen knots"),
        ("call 530-555-0142", "call five three zero, five five five, zero one four two"),
        ("<b>NO</b> LZ\x07 yet\r\n[[hold]]", "no L Z yet, hold"),
        ("Cañon Rd", "Cañon road"),
        ("", ""),
    ],
)
def test_free_text(speak, text, said):
    assert speak(text) == said


@seeded
@given(st.one_of(st.text(max_size=30), st.text("0123456789 .,:-/'\"#<>[]°½xANEstrd", max_size=20)))
def test_no_digit_or_markup_reaches_the_voice(speak, text):
    assert all(character.isalpha() or character in " ,.?'-" for character in speak(text))


@seeded
@given(st.lists(st.sampled_from(["wires", "NOT", "7", "gate", "Rd", "St", "-", "/", "(", "<", ">", "."]), max_size=8))
def test_nothing_meaningful_is_dropped(speak, pieces):
    said = speak(" ".join(pieces))
    for written, spoken in (("wires", "wires"), ("NOT", "not"), ("7", "seven")):
        assert said.count(spoken) == pieces.count(written)


def test_a_centers_pronunciations_win(tmp_path):
    (tmp_path / "pronunciations.toml").write_text(
        'spelled = ["SO"]\nnot_spelled = ["NEU"]\n[words]\nTuolumne = "too-ALL-uh-mee"\n"SR-49" = "the Golden Chain"\n'
        'rd = "round"\n"H-12" = "copter 12"\n',
        encoding="utf-16",
    )
    said = load_pronouncer(tmp_path).speak("TUOLUMNE SO, NEU, H-12 on SR-49 at Jones Rd")
    assert said == "too-ALL-uh-mee S O, neu, copter one two on the Golden Chain at Jones round"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('Tuolumne = "x"', r"Tuolumne: is not known; put pronunciations under \[words\]"),
        ("[words]\nTuolumne = 3", "words.Tuolumne: must be words in quotes"),
        ('[words]\nTuolumne = ""', "words.Tuolumne: must be the words to say"),
        ('[words]\nTuolumne = "[[tu]]"', "words.Tuolumne: must be the words to say"),
        ('[senses]\nrr = "railroad"', "senses.rr: must be a list"),
        ('[senses]\nrr = [{ say = "railroad", next = "x" }]', "senses.rr: next: is not known"),
        ('[senses]\nrr = [{ say = "[[r]]" }]', "senses.rr: say: must be plain words"),
        ('[senses]\nrr = [{ say = "railroad", before = "$trains" }]', r"\$trains: is not a cue"),
        ('spelled = "CHP"', "spelled: must be a list"),
    ],
)
def test_a_wrong_file_is_named_with_the_cause(tmp_path, content, message):
    (tmp_path / "pronunciations.toml").write_text(content)
    with pytest.raises(InputError, match=rf"pronunciations\.toml: {message}"):
        load_pronouncer(tmp_path)

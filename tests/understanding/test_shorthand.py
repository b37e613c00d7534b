"""Shorthand whose meaning depends on its field and its neighbours. The cases are model-labelled."""

import re

import pytest

from gateway.config.pronunciations import load_pronouncer

FIELDS = (None, "nature", "clinical", "location", "landing_zone", "hazards", "other_units", "no_such_field")


@pytest.fixture(scope="module")
def speak():
    return load_pronouncer().speak


@pytest.mark.parametrize(
    ("field", "text", "said"),
    [
        ("clinical", "GCS 14 HR 88 RR 24", "G C S fourteen heart rate eighty eight respiratory rate twenty four"),
        ("clinical", "SBP 110 HR 40", "S B P one one zero heart rate forty"),
        ("clinical", "BP 90/60, PAIN 8/10", "B P ninety over sixty, pain eight out of ten"),
        ("clinical", "DOWN 1 HR 30 MIN", "down one hour thirty minutes"),
        ("clinical", "45 YO M C/O SOB", "forty five year old male complaining of shortness of breath"),
        ("clinical", "LKW 1430 HRS", "L K W one four three zero hours"),
        ("clinical", "-LOC, (+) SEATBELT", "minus L O C, positive seatbelt"),
        ("clinical", "A&OX4, GSW X2 R LEG", "alert and oriented times four, gunshot wound times two right leg"),
        ("clinical", "NO INJ. PAIN IN BACK", "no injury, pain in back"),
        ("clinical", "hr 55 gcs 9", "heart rate fifty five G C S nine"),
        ("clinical", "RR 8-10, A&O X 3/4", "respiratory rate eight to ten, alert and oriented times three out of four"),
        ("nature", "RESP. ARREST, MC DOWN, SO ENRT", "respiratory arrest, M C down, S O en route"),
        (None, "E 14TH", "east fourteenth"),
        ("nature", "PED SEIZURE", "pediatric seizure"),
        ("nature", "AUTO VS PED", "auto versus pedestrian"),
        ("nature", "PED FALL", "P E D fall"),
        ("nature", "RESP DISTRESS, E21 RESP CODE 3", "respiratory distress, E two one responding code three"),
        ("nature", "Trfc Collision, Amb Enrt", "traffic Collision, ambulance en route"),
        ("nature", "FALL W INJ", "fall with injury"),
        ("location", "E AVENUE S & 47TH ST E", "east avenue S and forty seventh street east"),
        ("location", "5TH AVE S", "fifth avenue south"),
        ("location", "HWY 49 S/O MILL LN", "highway forty nine south of mill lane"),
        ("location", "2 MI W/O AUBURN", "two miles west of auburn"),
        ("location", "MAIN ST ST HELENA", "main street Saint helena"),
        ("location", "MT ST HELENS, ST HWY 49", "Mount Saint helens, state highway forty nine"),
        ("location", "RR XING", "railroad crossing"),
        ("hazards", "TOWER 200 FT SW, TREES TO THE E", "tower two hundred feet southwest, trees to the east"),
        ("wind", "W 10 G 20", "west ten gusting twenty"),
        ("frequency", "RX 154.28", "receive one five four point two eight"),
        (None, "HR 88 RR 24", "heart rate eighty eight respiratory rate twenty four"),
        (None, "Hvfd and Bps", "H V F D and B P S"),
    ],
)
def test_field_and_neighbours_settle_it(speak, field, text, said):
    assert speak(text, field) == said


@pytest.mark.parametrize(
    ("text", "wrong"),
    [
        ("GCS 3 HR 40", "hours?"),
        ("BP 120/80 HR 110", "hours?|slash"),
        ("ETA 1 HR", "heart"),
        ("RR 8 SHALLOW", "railroad"),
        ("RR TRACKS", "respiratory"),
        ("RR 2 BOX 14", "railroad|respiratory"),
        ("3 YO PED FALL", "pedestrian"),
        ("PED PT EJECTED FROM VEH", "pedestrian"),
        ("PED STRUCK", "pediatric"),
        ("CHEST PAIN, ST ELEVATION", "saint|street"),
        ("E ST BRIDGE", "saint|east"),
        ("ST PARK RD", "saint"),
        ("1200 AVENUE S", "south"),
        ("CO RD E", "east"),
        ("AVE N / B ST", "north|northbound"),
        ("MAIN ST W/OAK AVE", "with"),
        ("16TH AND X ST", "cross"),
        ("S/O ON SCENE", "south"),
        ("PT NOT RESP", "respiratory"),
        ("M4 RESP", "respiratory"),
        ("1430 HRS", "thousand|hundred"),
        ("HEAD CT SHOWS BLEED", "court"),
        ("ACCEPTING DR SMITH", "drive"),
        ("VS STABLE", "versus"),
        ("AGE 65 MI", "miles"),
        ("LUNG CA 2 YRS", "california"),
        ("RT 5TH RIB", "route"),
        ("FS 120", "forest"),
        ("AT 3 PM 2 PTS", "postmile"),
        ("MALE IN 20'S", "feet|south"),
        ("FALL 82M", "meters"),
        ("JOHN W SMITH", "west|with"),
        ("BLK SMOKE", "block"),
        ("FIELD W/O WIRES", "west"),
        ("OMAHA NE", "northeast"),
    ],
)
def test_no_field_makes_it_mean_something_else(speak, text, wrong):
    for field in FIELDS:
        assert not re.search(rf"\b(?:{wrong})\b", speak(text, field), re.IGNORECASE), field


def test_a_centers_tables_and_senses_come_before_the_shipped_senses(tmp_path):
    (tmp_path / "pronunciations.toml").write_text(
        'spelled = ["PED"]\n[words]\nRR = "ranch road"\n[before_number]\nst = "station"\n[after_name]\ngr = "grade"\n'
        '[cues]\nlaw = "deputy"\n[senses]\n"s/o" = [{ say = "sheriff", before = "$law" }]\n'
    )
    assert load_pronouncer(tmp_path).speak("RR 12, ST 51, MAIN ST, OAK GR, PED STRUCK, S/O DEPUTY S/O MILL LN") == (
        "ranch road twelve, station fifty one, main street, oak grade, P E D struck, sheriff deputy south of mill lane"
    )

"""Pages in the layouts of real CADs. The incidents are invented, and the right results are model-labelled."""

import base64
import textwrap
import zlib

import pytest

from tests.intake.samples import SCENE, mail, read, request_and_doubts, request_from, scene, verdict

FIELDS = [
    ("Incident #", "26-004817"),
    ("Type", "Traffic collision"),
    ("Address", "4100 Quarry Rd at the north gate"),
    ("Caller Name", "Pat Sample"),
    ("Caller Address", "12 Elm St"),
    ("Phone", "530-555-0199"),
    ("Cross Streets", "Mill Ln"),
    ("Hazards", "Power lines on the east side of the field and loose cattle near the barn"),
    ("GPS", "39.219, -121.061"),
    ("Air to Ground", "156.075"),
]
PLAIN = "Incident #: 26-004817\nType: Traffic collision\nAddress: 4100 Quarry Rd\nGPS: 39.219, -121.061\n"
LINK = "http://maps.google.com/?q=39.219000,-121.061000"
CALFIRE_LINE = (
    "MED, TRAFFIC COLLISION; 4100 QUARRY RD ,PINE_RIDGE ; B12; ; MILL LN; Map: 41_C_2; Inc# 004817; Tac: TAC9; "
    f'Air: AIR TAC 6; Grd: A/G 3 CDF; E2351 H1; RIDER DOWN <a href="{LINK}">Map;</a> X: -121 03.6600 Y: 39 13.1400;'
)
CALFIRE_LINES = (
    "INCIDENT #004817\n\nINCIDENT NAME: QUARRY\n\nMTC: TRAFFIC COLLISION\n\n4100 QUARRY RD ,PINE_RIDGE\n\n"
    f"ONE RIDER DOWN\n\n{LINK}\n\nRESOURCES: E2351 M4 H1\n\nCOMMAND: NEU WEST\n\nTAC: CDF TAC 9\n\n"
    "AIR: AIR TAC 6\n\nGRD: A/G 3 CDF\n"
)
SPILLMAN = """\
        Incident #: 26-004817

     CAD Call ID #: C4817
              Type: e
         Date/Time: 10:26:00 12/24/26

           Address: 4100 QUARRY RD; QUARRY GATE
              City: Pine Ridge
           Contact: PAT SAMPLE
   Contact Address: X:-121.500000 Y:+039.500000 U:271
     Contact Phone: (530)555-0199

            Nature: Traffic Accident
       Determinant:
       Complainant:
          Comments: rider down
10:27:42 12/24/2026 - Sample, T
CALLBACK=(530)555-0199 LAT=39.500000 LON=-121.500000 UNC=900
cancel the tow truck
Lat= 39.219000 Lon= -121.061000
"""
RIP_AND_RUN = """\
INCIDENT # 26-004817

LONG TERM CAD#    C4817   ACTIVE CALL# 174
PRIORITY: 1                   REPORTED: 10:26:00 12/24/26
Determinants/Desc:

 Nature: Traffic Accident                            Type: ef
Address: 4100 QUARRY RD; QUARRY GATE                 Zone: PR1
   City: Pine Ridge

Responding Units: M4,H1

Directions:

Cross Streets:
   MILL LN

Lat= 39.219000        Lon= -121.061000

Comments:
RIDER DOWN

Contact: PAT SAMPLE                        Phone: (530)555-0199
"""
ACTIVE911 = (
    "CALL: TRAFFIC COLLISION\nPLACE: QUARRY GATE\nADDR: 4100 QUARRY RD\nCITY: PINE RIDGE\nID: 26-004817\nPRI: 1\n"
    "DATE: 12/24/2026\nTIME: 10:26:00\nMAP: 41-C\nX: MILL LN\nUNIT: E41, H1\nGPS: 39.219, -121.061\nINFO: Rider down\n"
)


def short(value):
    return f"{zlib.crc32(value if isinstance(value, bytes) else str(value).encode()):x}"


def laid_out(form="{}: {}", between="\n"):
    return between.join(form.format(*each) for each in FIELDS)


def wrapped(text, width, **options):
    return "\n".join(textwrap.fill(line, width, break_on_hyphens=False, **options) for line in text.split("\n"))


def html(form, before="", after=""):
    return mail(
        f"<html><head><style>p {{color: red}}</style></head><body>{before}{laid_out(form)}{after}", subtype="html"
    )


def raw_mail(body, *headers):
    return "\r\n".join(["From: cad@example.org", "Subject: CAD Page", *headers, "", ""]).encode() + body


LAYOUTS = [
    *(
        laid_out(between=each)
        for each in ("\n", "\r\n", "\n\n", "\r\r\n", " ", "; ", ";", " | ", "  ", "\t", ", ", " / ")
    ),
    *(laid_out(each) for each in ("{}:{}", "{} : {}", "{}= {}", "{:>16}: {}", "{:<16}: {}", "{:.<16}: {}", "{}:\t{}")),
    *(laid_out(each) for each in ("{}:\n{}", "{}:\n    {}", "{}\t{}", "*{}:* {}", "- {}: {}", "> {}: {}", "{}:\xa0{}")),
    *(laid_out(each) for each in ("{} - {}", "{:<18}{}", "{}\n{}", "**{}**: {}")),
    laid_out("{}:{}", " "),
    laid_out().upper(),
    laid_out(between=" ").upper(),
    " ".join(f"{label}: {value.upper()}" for label, value in FIELDS),
    " ".join(f"{label.upper().replace(' ', '_')}={value}" for label, value in FIELDS),
    *(wrapped(laid_out(between=" "), width) for width in range(40, 81, 4)),
    *(wrapped(laid_out(between="; "), width) for width in (60, 72, 76)),
    *(wrapped(laid_out(), width) for width in (32, 40, 60, 72)),
    wrapped(laid_out(), 30, subsequent_indent="    "),
    "CAD Page " + laid_out(between=" "),
    "CAUTION: This email came from outside. Do not click links.\n\n" + laid_out() + "\n\nSent by the county's CAD",
    laid_out() + "\n--\nValley Dispatch\nAddress: 1 Civic Plaza\nTo cancel these messages, reply STOP",
    html("<div>{}: {}</div>"),
    html("<p><b>{}:</b>&nbsp;{}</p>"),
    html("{}: {}<br>"),
    html("{}: {}", "<pre>", "</pre>"),
    html("{}: {}", '<div style="white-space: pre-wrap">', "</div>"),
    html("<h3>{}</h3>{}"),
    html("<h3>{}: {}</h3>"),
    html("<div><span>{}:</span></div><div>{}</div>"),
    html("<p>{}: {}</p>", after="<p>&nbsp;</p><p>Pat Sample, on behalf of the county's fire and rescue dispatch</p>"),
    html("<li>{}: {}", "<ul>", "</ul>"),
    html("<dt>{}</dt><dd>{}</dd>", "<dl>", "</dl>"),
    html("<tr><td>{}:</td><td>{}</td></tr>", "<h1>Dispatch report</h1><table>", "</table>"),
    html("<tr>\n<th>{}</th>\n<td>{}</td>\n</tr>", "<table>", "</table>"),
    html(
        "<tr><td><p class=MsoNormal>{}<o:p></o:p></p></td><td>\n<p>{}</p></td></tr>",
        "<!--[if mso]>x<![endif]--><table>",
    ),
    mail(
        "<table><tr>{}</tr><tr>{}</tr></table>".format(
            "".join(f"<th>{label}</th>" for label, _ in FIELDS), "".join(f"<td>{value}</td>" for _, value in FIELDS)
        ),
        subtype="html",
    ),
    laid_out(between="<br/>"),
    mail(laid_out(between="<br>")),
    mail(laid_out(), cte="base64"),
    raw_mail(base64.encodebytes(laid_out().encode("utf-16")), "Content-Transfer-Encoding: base64"),
    mail(laid_out(between=" "), cte="quoted-printable"),
    raw_mail(laid_out().replace("north ", "north \n").encode(), "Content-Type: text/plain; format=flowed"),
    raw_mail(
        laid_out().replace("Quarry", "Qua \nrry").encode(), 'Content-Type: text/plain; Format="Flowed"; DelSp=yes'
    ),
    raw_mail(laid_out().encode(), "Content-Type: text/plain; charset=no-such-thing"),
    raw_mail(
        b"--b\r\n\r\nSee the attachment.\r\n--b\r\nContent-Disposition: attachment; filename=page.txt\r\n\r\n"
        + laid_out().encode()
        + b"\r\n--b--",
        "Content-Type: multipart/mixed; boundary=b",
    ),
    mail("", subject=laid_out(between=" ")),
]


@pytest.mark.parametrize("page", LAYOUTS, ids=short)
def test_one_page_reads_the_same_in_every_layout(page):
    request, doubts = request_and_doubts(page)
    read_as = (request.incident, request.nature, request.location.description, request.cross_streets, request.hazards)
    expected = [dict(FIELDS)[label] for label in ("Incident #", "Type", "Address", "Cross Streets", "Hazards")]
    assert [each.casefold() for each in read_as] == [each.casefold() for each in expected]
    assert (scene(request), request.frequency, doubts) == (SCENE, "156.075", ())


@pytest.mark.parametrize("declared", ["", "; charset=us-ascii", "; charset=iso-8859-1", "; charset=utf-8"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_mail_is_read_whatever_character_set_it_claims(declared, encoding):
    page = PLAIN.replace("Quarry", "Cañada").replace("39.219, -121.061", "39°13.14’N 121°03.66’W")
    request = request_from(raw_mail(page.encode(encoding), f"Content-Type: text/plain{declared}"))
    assert (request.location.description, scene(request)) == ("4100 Cañada Rd", SCENE)


@pytest.mark.parametrize("mapping", ["calfire", "cad-page"])
@pytest.mark.parametrize(
    "page",
    [
        CALFIRE_LINE,
        CALFIRE_LINE.replace("RIDER DOWN", "CANCEL THE TOW, ADDRESS: 12 ELM ST"),
        CALFIRE_LINE.replace("B12; ; ", "; "),
        CALFIRE_LINE.replace(f'<a href="{LINK}">Map;</a> ', ""),
        CALFIRE_LINE.partition(" X:")[0],
        *(wrapped(CALFIRE_LINE, width, break_long_words=False) for width in (60, 72, 76)),
        mail(CALFIRE_LINE, subtype="html"),
        CALFIRE_LINES,
        CALFIRE_LINES.replace("\n\n", "\n"),
        CALFIRE_LINES.replace("ONE RIDER DOWN", "CANCEL THE TOW\nTYPE: DIRT BIKE"),
        CALFIRE_LINES.replace("ONE RIDER DOWN\n\n", "").replace("INCIDENT NAME: QUARRY\n\n", ""),
        mail(CALFIRE_LINES.replace("\n", "<br>"), subtype="html"),
    ],
    ids=short,
)
def test_cal_fires_two_layouts(page, mapping):
    request, doubts = request_and_doubts(page, mapping)
    assert (request.incident, request.nature.removeprefix("MED, "), request.location.description, doubts) == (
        *("004817", "TRAFFIC COLLISION", "4100 QUARRY RD, PINE RIDGE"),
        (),
    )
    assert (scene(request), request.frequency, "H1" in request.other_units) == (SCENE, "A/G 3 CDF", True)
    assert request.agency == {"calfire": "CAL FIRE", "cad-page": "Dispatch"}[mapping]


@pytest.mark.parametrize(
    "page",
    [
        "MEDICAL; 4100 QUARRY RD,PINE_RIDGE ; ; MILL LN; Map:3225; Inc# 004817;E2452 H1; 80 YOF FALL {link}",
        "RA: T-10; 4100 QUARRY RD ,PINE_RIDGE ;  MILL LN; MEDICAL; ; Map: 554; Inc# 004817; E30; FALL {link}",
        "MEDICAL; 4100 QUARRY RD ,PINE_RIDGE ; Inc# 004817; FALL; RA: CAL; X: -121 3.6600  Y: 39 13.1400; E19;",
        "Inc# 004817: MEDICAL: 4100 QUARRY RD ,PINE_RIDGE :Map 46: LAT/LONG X: -121 3.6600 Y: 39 13.1400: FALL: {link}",
        "MEDICAL; 4100 QUARRY RD, PINE RIDGE; B12; ; MILL LN; Map: 41; Inc# 004817; Grd: ; H1; FALL {link}",
        "MEDICAL; 4100 QUARRY RD @ =L(39.219000,-121.061000) ,PINE_RIDGE ; ; ; Map: 3225; Inc# 004817; H1; FALL",
    ],
    ids=short,
)
def test_the_orders_that_cal_fires_other_units_use(page):
    request, doubts = request_and_doubts(page.format(link=f'<a href="{LINK}">Map</a>'), "calfire")
    assert (request.incident, request.nature, request.location.description, scene(request), doubts) == (
        *("004817", "MEDICAL", "4100 QUARRY RD, PINE RIDGE", SCENE),
        (),
    )


@pytest.mark.parametrize("mapping", ["spillman", "cad-page"])
@pytest.mark.parametrize(
    "page",
    [SPILLMAN, RIP_AND_RUN, mail(RIP_AND_RUN.partition("\n")[2], subject="DISPATCHINCIDENT # 26-004817,1")],
    ids=short,
)
def test_spillmans_scene_is_never_the_contacts(page, mapping):
    request, doubts = request_and_doubts(page, mapping)
    assert (request.incident, request.nature, request.location.description, scene(request), doubts) == (
        *("26-004817", "Traffic Accident", "4100 QUARRY RD; QUARRY GATE, Pine Ridge", SCENE),
        (),
    )
    assert (read(page, mapping).unique_id, "SAMPLE" in request.model_dump_json()) == ("C4817", False)


@pytest.mark.parametrize("mapping", ["active911", "cad-page"])
@pytest.mark.parametrize("between", ["\n", " ", "; "])
@pytest.mark.parametrize("order", [list, reversed, sorted])
def test_active911s_labels_in_any_order(mapping, between, order):
    request, doubts = request_and_doubts(between.join(order(ACTIVE911.splitlines())), mapping)
    assert (request.incident, request.nature, request.location.description, request.cross_streets, doubts) == (
        *("26-004817", "TRAFFIC COLLISION", "QUARRY GATE, 4100 QUARRY RD, PINE RIDGE", "MILL LN"),
        (),
    )
    assert scene(request) == SCENE


@pytest.mark.parametrize(
    ("old", "new", "field", "value"),
    [
        ("Rd\n", "Rd Gate Code: 1234\n", "description", "4100 Quarry Rd Gate"),
        ("Quarry Rd\n", "QUARRY RD Gate Code: 1234\n", "description", "4100 QUARRY RD"),
        ("Rd\n", "Rd Apt:4 Name:PAT SAMPLE Phone:5305550199\n", "description", "4100 Quarry Rd"),
        ("Rd\n", "Rd Subdiv: Oaks RP Name: Pat Sample\n", "description", "4100 Quarry Rd"),
        ("Rd\n", "Rd\nPat Sample\n", "description", "4100 Quarry Rd"),
        ("Rd\n", "Rd\n530-555-0199\n", "description", "4100 Quarry Rd"),
        ("Rd\n", "Rd\nPine Ridge, CA 95945\n", "description", "4100 Quarry Rd Pine Ridge, CA 95945"),
        ("Rd\n", "Rd #4\n", "description", "4100 Quarry Rd #4"),
        ("Rd\n", f"Rd {LINK}\n", "description", "4100 Quarry Rd"),
        ("Rd\n", "Rd, Pine Ridge\nCity: PINE RIDGE\n", "description", "4100 Quarry Rd, Pine Ridge"),
        ("Address", "Caller Information\nAddress: 12 Elm St\n\nLocation", "description", "4100 Quarry Rd"),
        ("Address", "Notes: rider down\nAddress: 12 Elm St\nAddr", "description", "12 Elm St"),
        ("Address: 4100 Quarry Rd", "Loc: 4100 Quarry Rd\nNotes:\nAddress: 12 Elm St", "description", "4100 Quarry Rd"),
        ("Traffic collision", "MVA: rollover at 10:26", "nature", "MVA: rollover at 10:26"),
        ("Traffic collision", "Fire\nProblem: Burns", "nature", "Burns"),
        ("Traffic collision\n", "Unconscious Patient ", "nature", "Unconscious Patient"),
        ("Traffic collision", "Fall Pt Age: 82", "nature", "Fall"),
        ("Incident #: 26-004817", "Incident: Fall\nEvent No.: F26-4817", "incident", "F26-4817"),
        ("Incident #: 26-004817", "CFS# 26-004817 10:26", "incident", "26-004817"),
        ("Incident #: 26-004817", "Inc: CANEU 004817\nRIDER DOWN", "incident", "CANEU 004817"),
        ("GPS", "Hazards: wires\nNorth side: a guy wire\nGPS", "hazards", "wires North side: a guy wire"),
        ("GPS", "Hazards: wires\nTower: 200 ft\n\nand cattle\nGPS", "hazards", "wires Tower: 200 ft and cattle"),
        ("Address", "Location: Quarry Gate\nAddress", "description", "Quarry Gate, 4100 Quarry Rd"),
        ("Rd\n", f"Rd View map<{LINK}>\n", "description", "4100 Quarry Rd"),
        ("Rd\n", "Rd\nNorth gate\n", "description", "4100 Quarry Rd North gate"),
        ("Type: Traffic collision", "Law Call Type: Assist\nEMS Call Type: Gunshot", "nature", "Gunshot"),
        ("GPS", "Destination: Mercy\nGPS", "destination", "Mercy"),
        ("4100 Quarry Rd", "100 N", "description", "100 N"),
        ("GPS", "Patients: 2 adults\nGPS", "patients", 2),
        ("GPS", "Hazards:\n- wires\n- cattle\nGPS", "hazards", "wires cattle"),
        ("GPS", "Hazards: CAUTION: wires; cattle\nGPS", "hazards", "CAUTION: wires; cattle"),
        ("GPS", "Hazards: wires\nSent from the county's CAD\nGPS", "hazards", "wires"),
        ("GPS", "Hazards: wires\nNeighbor: Pat Sample\nGPS", "hazards", "wires"),
        ("GPS", "Hazards:\nWitness: Pat Sample\nGPS", "hazards", None),
    ],
)
def test_a_value_is_whole_and_in_its_own_field(old, new, field, value):
    request = request_from(PLAIN.replace(old, new))
    found = getattr(request.location if field == "description" else request, field)
    assert (found, scene(request)) == (value, SCENE)


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        *((f"{line}\n{PLAIN}", "cancelled") for line in ("**CANCEL RESPONSE**", "*** CANCELLED ***", "[CANCELED]")),
        *((f"{line}\n{PLAIN}", "cancelled") for line in ("CANCEL - patient refused", "CALL CANCELLED BY IC", "CXL")),
        *((f"{line}\n{PLAIN}", "cancelled") for line in ("Helicopter cancelled", "STAND DOWN", "UPDATE: Cancel")),
        *((f"{PLAIN}{line}", "cancelled") for line in ("**CANCEL RESPONSE**", "Status: Cancelled", "Cancelled: Yes")),
        (f"**CANCEL** {PLAIN}".replace("\n", " "), "cancelled"),
        (f"{PLAIN}Hazards: wires\nCANCEL AIRCRAFT", "cancelled"),
        (PLAIN.replace("Traffic collision", "CANCEL - Traffic collision"), "cancelled"),
        (f"CANCEL: {CALFIRE_LINE}", "cancelled"),
        *((PLAIN.replace("4817", f"4817{each}"), "cancelled") for each in (" CANCELLED", "\n** CANCELLED BY IC **")),
        *((f"{PLAIN}{line}", "cancelled") for line in ("Cancel Reason: patient refused", "Cancelled: 10:41:00")),
        (f"{PLAIN}**CANCEL RESPONSE**".replace("\n", " "), "cancelled"),
        (f"{PLAIN}Remarks: **CANCEL** the dog warden", "questioned"),
        (f"{PLAIN}Units: E41, H1 (cancelled)", "questioned"),
        (f"{PLAIN}Dispatcher Comments:\ncancel", "response with a doubt"),
        (f"{PLAIN}Aircraft can disregard, per IC", "response with a doubt"),
        (f"{PLAIN}Narrative:\nrider down\nStatus: cancelled tow", "response"),
        *((mail(PLAIN, each), "cancelled") for each in ("Cancel Message", "[EXT] Incident 26-004817 canceled")),
        (mail("Cancel this one.\n\n> " + PLAIN.replace("\n", "\n> "), "RE: CAD Page"), "cancelled"),
        ("RES: H1; RES: H1; CLOSE: Inc# 004817; MEDICAL; 4100 QUARRY RD ,PINE_RIDGE ; B12;DSP: 12-24-10:26;", "closed"),
        (mail(SPILLMAN, "Call Complete Notification   Incident #: 26-004817"), "closed"),
        *((f"{PLAIN}{line}", "closed") for line in ("Status: Closed", "Call Closed: 12/24/2026 11:02:00")),
        (f"*** CALL CLEARED ***\n{PLAIN}", "closed"),
        *((f"{line}\n{PLAIN}", "questioned") for line in ("CANCEL ENGINE 4", "DO NOT CANCEL", "THIS IS A TEST")),
        (mail(PLAIN, "Medic 4 cancelled"), "questioned"),
        (f"{PLAIN}Remarks: rider down\n**CANCEL RESPONSE**", "questioned"),
        *((PLAIN.replace("Traffic collision", each), "questioned") for each in ("Landing Zone", "Set up LZ", "TEST")),
        (PLAIN.replace("Traffic collision", "Noise complaint - helicopter"), "questioned"),
        (f"{PLAIN}Comments:\n10:26:01 rider down\ncancel the tow truck, not needed", "response"),
        (f"Remarks: cancel the tow truck\n{PLAIN}", "response"),
        (f"{PLAIN}Notes:\nCANCEL PD\n\nCLOSED: both lanes\nRoad closed", "response"),
        (f"{PLAIN}Cancelled: No\nClosed:\nCall Closed: 00/00/0000 00:00:00", "response"),
        (f"{PLAIN}cancel the tow truck", "response"),
        (mail(PLAIN, "Call - Closed head injury"), "response"),
        (mail(PLAIN, "Incident 26-004817 Clear Creek Rd"), "response"),
        (PLAIN.replace("Traffic collision", "Crash, LZ at the school"), "response"),
        *((f"{PLAIN}Remarks: {each}", "response with a doubt") for each in ("cancel the helicopter", "air not needed")),
        (f"{PLAIN}Remarks: rider down\nCancelled per IC", "response with a doubt"),
        (f"{PLAIN}Remarks: have a helicopter on standby", "response with a doubt"),
        (PLAIN + PLAIN.replace("4817", "4818"), "response with a doubt"),
        *((each, "standby") for each in (mail(PLAIN, "Air STANDBY"), f"** STAND BY **\n{PLAIN}")),
    ],
    ids=short,
)
def test_what_a_page_is_taken_for(page, expected):
    assert verdict(page) == expected


def test_a_bad_field_is_left_out_and_named_and_the_rest_is_a_request():
    request, doubts = request_and_doubts(f"{PLAIN}Patients: several\nWeight: 180\nChannel: {'x' * 600}")
    assert (request.patients, request.patient_weight, len(request.frequency), scene(request)) == (
        None,
        None,
        500,
        SCENE,
    )
    assert [each.split(" was ")[0] for each in doubts] == [
        f"The field {name}" for name in ("patients", "patient weight", "frequency")
    ]
    request, doubts = request_and_doubts(PLAIN.replace("Traffic collision", ""))
    assert (request.nature, doubts) == ("not given", ("CAD gave no nature.",))

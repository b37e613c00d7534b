import functools
from email.message import EmailMessage

from gateway.config.mappings import load_mapping
from gateway.config.policies import example_roster
from gateway.config.rosters import load_roster
from gateway.intake import validation

CENTER = validation.Center(load_roster(example_roster("ssv-862")), None, 300)
SCENE = (39.219, -121.061)

PAGE = """\
Incident #: 26-004817
Incident Name: Jones
Type: Motorcycle crash
Address: Hwy 20 at Jones Rd
Lat/Long: 39.219, -121.061
Air to Ground: 156.075
"""


def export(
    unit="Helicopter",
    latitude="39.219",
    longitude="-121.061",
    address="Hwy 20",
    closed="false",
    cancelled="false",
    extra="",
):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<CallExport xmlns="http://www.newworldsystems.com/Aegis/CAD/Peripheral/CallExport/2011/02">
  <CallNumber>26-004817</CallNumber><NatureOfCall>Motorcycle crash</NatureOfCall>
  <ClosedFlag>{closed}</ClosedFlag><CanceledFlag>{cancelled}</CanceledFlag>{extra}
  <Location><FullAddress>{address}</FullAddress><LatitudeY>{latitude}</LatitudeY><LongitudeX>{longitude}</LongitudeX></Location>
  <AssignedUnits><Unit><Type>Engine</Type></Unit><Unit><Type>{unit}</Type></Unit></AssignedUnits>
</CallExport>"""


def call(
    units=(("Helicopter", ""),),
    contexts=(("EMS", "Accident With Injury"),),
    nature="Rider down",
    call_id="900231",
    latitude="39.219",
    address="4100 QUARRY RD",
    extra="",
):
    """A New World export with its unique id. A unit is its type and when it cleared."""
    assigned = "".join(
        f"<Unit><UnitNumber>U{number}</UnitNumber><Type>{kind}</Type>"
        + (f"<ClearDateTime>{cleared}</ClearDateTime></Unit>" if cleared else '<ClearDateTime i:nil="true"/></Unit>')
        for number, (kind, cleared) in enumerate(units)
    )
    agencies = "".join(
        f"<AgencyContext><AgencyType>{agency}</AgencyType><CallType>{kind}</CallType></AgencyContext>"
        for agency, kind in contexts
    )
    incidents = "".join(
        f"<Incident><Jurisdiction>Pine Ridge {agency}</Jurisdiction><AgencyType>{agency}</AgencyType></Incident>"
        for agency, _ in contexts
    )
    return f"""<Call xmlns:i="http://www.w3.org/2001/XMLSchema-instance">
<AgencyContexts>{agencies}</AgencyContexts><AssignedUnits>{assigned}</AssignedUnits><Incidents>{incidents}</Incidents>
<CallId>{call_id}</CallId><CallNumber>231</CallNumber><ClosedFlag>false</ClosedFlag>{extra}
<Location><FullAddress>{address}</FullAddress><LatitudeY>{latitude}</LatitudeY><LongitudeX>-121.061</LongitudeX></Location>
<NatureOfCall>{nature}</NatureOfCall></Call>"""


def mail(body, subject="CAD Page", date=None, **content):
    message = EmailMessage()
    message["From"], message["Subject"] = "cad@example.org", subject
    if date:
        message["Date"] = date
    message.set_content(body, **content)
    return message.as_bytes()


_mapping = functools.cache(load_mapping)


def read_whole(message, mapping="cad-page", name="", center=CENTER):
    layout = _mapping(mapping) if isinstance(mapping, str) else load_mapping(str(mapping))
    return validation.read_message(
        message if isinstance(message, bytes) else message.encode(), layout, center, "sample", name
    )


def read(message, mapping="cad-page"):
    return read_whole(message, mapping)[0]


def request_and_doubts(message, mapping="cad-page", center=CENTER):
    found, valid = read_whole(message, mapping, center=center)
    assert not validation.why_no_calls(found)
    return validation.first_request(valid, center, "sample")


def request_from(message, mapping="cad-page"):
    return validation.first_request(read_whole(message, mapping)[1], CENTER, "sample")[0]


def verdict(message, mapping="cad-page"):
    """What it is taken for, and whether a person is asked to look as well."""
    found, valid = read_whole(message, mapping)
    no_calls = validation.why_no_calls(found)
    return no_calls[0] if no_calls else valid.fields.get("kind", "response") + " with a doubt" * bool(valid.doubts)


def scene(request):
    position = request.location.coordinates
    return position and (round(position.latitude, 4), round(position.longitude, 4))

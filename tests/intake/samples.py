from gateway.config.mappings import load_mapping
from gateway.intake import reading
from gateway.intake.documents import read_document
from tests.dialog.phones import call_config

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


def read(message, mapping):
    layout = load_mapping(str(mapping))
    return reading.read(
        read_document(message if isinstance(message, bytes) else message.encode(), layout, "sample"), layout
    )


def request_from(message, mapping):
    return reading.as_request(read(message, mapping).fields, call_config().rules.roster, None, 300, "sample")

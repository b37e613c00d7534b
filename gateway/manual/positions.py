"""The reference to the notations of a position. The tests give each example to the parser."""

from gateway.manual.pages import Entry, Section

READ = {
    "Decimal degrees": ("39.219, -121.061", "39.219N 121.061W", "39,219; -121,061"),
    "Degrees and minutes": ("39 13.14N 121 03.66W", "N39°13.14' W121°03.66'"),
    "With seconds": ("39°13'08.4\"N 121°03'39.6\"W", "39:13:08.4, -121:03:39.6", "39.13.08N 121.03.40W"),
    "Packed, with hemispheres": ("3913.14N12103.66W", "391308N 1210340W", "3913.14,N,12103.66,W"),
    "Labelled or lettered, in either order": (
        "Lon: -121.061 Lat: 39.219",
        "W121.061 N39.219",
        "POINT(-121.061 39.219)",
    ),
    "A link that holds coordinates, also Google's, Apple's, Bing's or OpenStreetMap's": ("geo:39.219,-121.061",),
    "USNG or MGRS to 100 m or finer, read as the middle of its square": ("10S FJ 6738 4287",),
}
"""All are the same place."""
REFUSED = {
    "-121.061, 39.219": "Longitude first, with no letter or label to say so",
    "40.4 S 74.6": "The letter could belong to either number",
    "39.219 - 121.061": "The dash may or may not be a minus sign",
    "39.219, (121.061)": "The brackets may or may not be a minus sign",
    "39,21": "One angle or two",
    "3913.14, -12103.66": "Packed with no hemispheres: it may be a lost decimal point",
    "-39.219N 121.061W": "The sign and the letter disagree",
    "39 73.14N 121 03.66W": "60 or more minutes",
    "0, 0": "What a system sends when it has no position",
}
_READ = """\
Look-alike degree, quote and minus signs are accepted. In a link, the pin outranks the middle of the view, and links are
never opened."""
_REFUSED = """\
Each is refused with the cause and the likely mend. So are UTM, NAD27, a shortened link and a link to a named place,
which cannot be converted for sure, and a position beyond `center.service_area_nm` from every base."""


def sections() -> list[Section]:
    read = [Entry(example, notation) for notation, examples in READ.items() for example in examples]
    return [
        Section("Positions", _READ, ("Example", "Notation"), read),
        Section("Refused positions", _REFUSED, ("Example", "Why"), [Entry(*each) for each in REFUSED.items()]),
    ]

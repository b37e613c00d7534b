"""Numbers, coordinates and free text as the words to say. A voice left to read digits groups them as it likes."""

from gateway.dialog.spoken.lexicon import Pronunciations
from gateway.dialog.spoken.numbers import cardinal, coordinates, digits, ordinal
from gateway.dialog.spoken.pronouncer import Pronouncer

__all__ = ["Pronouncer", "Pronunciations", "cardinal", "coordinates", "digits", "ordinal"]

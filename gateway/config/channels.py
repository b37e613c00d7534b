"""The `[sms]` and `[[radio]]` tables of the configuration."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gateway.config.fields import Destination, Jurisdictions, PhoneNumber, Table, Url

_Keys = Annotated[str, Field(pattern=r"^[0-9A-D*#]{1,16}$")]
_Hz = Annotated[float, Field(ge=250, le=3400)]
_ToneSeconds = Annotated[float, Field(ge=0.1, le=8)]
_LEAST_SPEECH_SECONDS = 10


class SmsSettings(Table):
    account_sid: str = Field(pattern=r"^AC[0-9a-fA-F]{32}$")
    """The Twilio account: `AC` and 32 hex digits."""
    number: PhoneNumber
    """The Twilio number that texts come from. In the US it must be registered for messaging."""
    validity_seconds: int = Field(300, ge=10, le=3600)
    """After this a text is neither retried nor left waiting at Twilio."""
    code_minutes: float = Field(120, gt=0, le=1440)
    """How long a reply code and its link work. While the aircraft is assigned they last up to 24 hours."""
    api_url: Url | None = None
    """In place of Twilio's own address, for a stand-in."""


class RadioChannel(Table):
    name: str = Field(min_length=1, max_length=60)
    """The channel's name, in alerts and the trail."""
    endpoint: Destination
    """The radio gateway: `PJSIP/NAME`, set up in `pjsip.conf` like the desk, or a phone number. It must answer by
    itself."""
    keying: Literal["voice", "dtmf"] = "voice"
    """`voice` for a gateway that keys on sound. `dtmf` needs `key` and `unkey`."""
    key: _Keys | None = None
    """The keys that start the transmitter: up to 16 of 0 to 9, A to D, `*` and `#`."""
    unkey: _Keys | None = None
    """The keys that stop it. Asterisk is given them before keying, and sends them itself if the gateway freezes or is
    killed. Set the radio's own time-out timer too: nothing can unkey it while Asterisk or the network is down."""
    lead_in_seconds: float = Field(0.5, ge=0, le=5)
    """Between keying and the first tone or word. With `voice` it is a soft 1 kHz tone, since silence would not key."""
    tones_hz: tuple[_Hz, _Hz] | None = None
    """The two tones of two-tone paging."""
    tones_seconds: tuple[_ToneSeconds, _ToneSeconds] = (1, 3)
    """How long each tone lasts."""
    clear_seconds: float = Field(2, ge=0, le=30)
    """How long the channel must have been quiet."""
    wait_seconds: float = Field(20, ge=0, le=120)
    """How long to wait for a quiet channel."""
    if_still_busy: Literal["transmit", "retry"] = "transmit"
    """What to do after that wait. `retry` counts as a failed try, and after three a person is alerted."""
    max_transmit_seconds: float = Field(30, le=120)
    """The longest transmission. Sentences are left out from the end to fit, but never the sign-off. It must leave 10
    seconds for words."""
    station_id: str | None = Field(None, max_length=40)
    """Spoken at the end."""
    jurisdictions: Jurisdictions = ()
    """Whose flights it announces. Required once there is a `[[jurisdiction]]`; `center` is the center's own."""

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        if {self.key is not None, self.unkey is not None} != {self.keying == "dtmf"}:
            raise ValueError('key and unkey go together, and with keying = "dtmf"')
        needed = self.lead_in_seconds + (sum(self.tones_seconds) if self.tones_hz else 0) + _LEAST_SPEECH_SECONDS
        if self.max_transmit_seconds < needed:
            raise ValueError(f"max_transmit_seconds leaves no time for the words; it must be at least {needed:g}")
        return self

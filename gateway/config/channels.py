"""The `[sms]` and `[[radio]]` tables of the configuration."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from gateway.config.fields import LISTED, Destination, Jurisdictions, PhoneNumber, Table, Url
from gateway.config.prompts import opt_out_problem
from gateway.dispatch.fields import Name

_Keys = Annotated[str, Field(pattern=r"^[0-9A-D*#]{1,16}$")]
_Hz = Annotated[float, Field(ge=250, le=3400)]
_ToneSeconds = Annotated[float, Field(ge=0.1, le=8)]
_LEAST_SPEECH_SECONDS = 10
PAUSE_SECONDS = 0.3
"""Before each sentence of an announcement."""


class Tones(NamedTuple):
    """One two-tone page."""

    hz: tuple[float, float]
    seconds: tuple[float, float]


class SmsSettings(Table):
    account_sid: str = Field(pattern=r"^AC[0-9a-fA-F]{32}$")
    """The Twilio account: `AC` and 32 hex digits."""
    number: PhoneNumber
    """The Twilio number that texts come from. In the US it must be registered for messaging."""
    validity_seconds: int = Field(300, ge=10, le=3600)
    """After this a text is neither retried nor left waiting at Twilio."""
    code_minutes: float = Field(120, gt=0, le=1440)
    """How long a reply code and its link work. While the aircraft is assigned they last up to 24 hours."""
    opt_out_notice: str | None = Field(None, min_length=1, max_length=100)
    """A last line for every text, where the number's registration demands one: `Reply STOP to opt out.` It must say
    what the word does, or a provider could take it for a way to turn a flight down."""
    fetch_missed: bool = True
    """List the number's messages at Twilio, and act on those that its webhook never brought. It looks every 10 seconds
    with requests on the board and otherwise every minute, up to 12 hours back and never to before a restore. Turn it
    off only if another system shares the number."""
    api_url: Url | None = None
    """In place of Twilio's own address, for a stand-in."""

    @field_validator("opt_out_notice")
    @classmethod
    def _says_what_it_does(cls, notice: str | None) -> str | None:
        if notice and (problem := opt_out_problem(notice)):
            raise ValueError(problem)
        return notice


class RadioPage(Table):
    tones_hz: tuple[_Hz, _Hz]
    """The two tones."""
    tones_seconds: tuple[_ToneSeconds, _ToneSeconds] | None = None
    """How long each lasts. By default, as the channel says."""
    agencies: Annotated[tuple[Name, ...], LISTED] = ()
    """It is sent when the request's agency is one of these. Case, spaces and punctuation do not count."""
    zones: Annotated[tuple[Name, ...], LISTED] = ()
    """It is sent when the scene is in a zone of the policy with one of these names or kinds. With `agencies` too, both
    must hold."""

    @model_validator(mode="after")
    def _is_for_someone(self) -> Self:
        if not self.agencies and not self.zones:
            raise ValueError("needs agencies or zones. For everyone else, give the channel its own tones_hz")
        return self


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
    """The two tones of two-tone paging, for a request that no `page` is for."""
    tones_seconds: tuple[_ToneSeconds, _ToneSeconds] = (1, 3)
    """How long each tone lasts."""
    page: tuple[RadioPage, ...] = ()
    """`[[radio.page]]`: the tones of one agency or zone. Every pair that is for a request is sent, in this order. If
    they would leave under 10 seconds for words, the last are left out, and a person is alerted."""
    between_pages_seconds: float = Field(1, ge=0, le=5)
    """Between one pair of tones and the next."""
    after_tones_seconds: float = Field(PAUSE_SECONDS, ge=PAUSE_SECONDS, le=10)
    """Between the last tone and the first word. Set it to outlast the pagers' alert, or they miss the first words. With
    `voice` keying a pause of over 0.3 seconds is a 200 Hz hum, below the paging tones, that keeps the transmitter
    keyed."""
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

    @property
    def tones_for_others(self) -> list[Tones]:
        return [Tones(self.tones_hz, self.tones_seconds)] if self.tones_hz else []

    def tones(self, page: RadioPage) -> Tones:
        return Tones(page.tones_hz, page.tones_seconds or self.tones_seconds)

    def seconds_needed(self, pairs: Sequence[Tones]) -> float:
        """For a transmission with these tones, and the least room for words."""
        pauses = (len(pairs) - 1) * self.between_pages_seconds + self.after_tones_seconds - PAUSE_SECONDS
        paging = sum(sum(each.seconds) for each in pairs) + pauses if pairs else 0
        return self.lead_in_seconds + paging + _LEAST_SPEECH_SECONDS

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        if {self.key is not None, self.unkey is not None} != {self.keying == "dtmf"}:
            raise ValueError('key and unkey go together, and with keying = "dtmf"')
        alone = [[self.tones(each)] for each in self.page] + [self.tones_for_others]
        needed = max(map(self.seconds_needed, alone))
        if self.max_transmit_seconds < needed:
            raise ValueError(f"max_transmit_seconds leaves no time for the words; it must be at least {needed:g}")
        return self

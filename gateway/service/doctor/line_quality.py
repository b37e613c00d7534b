"""What a test call's measurements say of a line. No I/O."""

from dataclasses import dataclass

from gateway.config.line_tests import LineTestSettings
from gateway.service.doctor.finding import Finding
from gateway.telephony.interface import MediaQuality

_KEYS = {
    "rfc4733": "keys as RTP events (RFC 4733)",
    "info_or_inband": "keys by SIP INFO or as tones",
    "inband": "keys as tones",
}


@dataclass(frozen=True)
class LineFinding(Finding):
    """A test call's result."""

    media_quality: MediaQuality | None = None
    """None if nobody answered."""

    @property
    def verdict(self) -> str:
        """The detail without the measurements, which are too many to hear on the desk's phone."""
        measures = _in_words(self.media_quality) if self.media_quality else ""
        return self.detail.removesuffix(measures).rstrip(". ") + "."


def judge(check: str, quality: MediaQuality, limits: LineTestSettings, *, pressed: bool) -> LineFinding:
    """For a call that was answered. A line that works and is poor gets a warning."""
    measures = _in_words(quality)
    if not pressed:
        mend = "No sound came from it: check the firewall and NAT" if quality.packets_in == 0 else "Check the extension"
        detail = f"it was answered, but no key was pressed. {mend}, and ask the provider. {measures}"
        return LineFinding(check, "failed", detail, quality)
    if faults := _faults(quality, limits):
        detail = f"a person answered, and keys work, but {' and '.join(faults)}. Tell the carrier. {measures}"
        return LineFinding(check, "warning", detail, quality)
    return LineFinding(check, "ok", f"a person answered, and keys work. {measures}", quality)


def _faults(quality: MediaQuality, limits: LineTestSettings) -> list[str]:
    found = {
        "it is slow to ring": (quality.seconds_to_ring or 0) > limits.slowest_ring_seconds,
        "their speech is faint": (quality.level_dbov or 0) < limits.faintest_dbov,
        "their sound is being lost": (quality.loss_in_percent or 0) > limits.most_loss_percent,
        "our sound is being lost": (quality.loss_out_percent or 0) > limits.most_loss_percent,
    }
    return [fault for fault, holds in found.items() if holds]


def _in_words(quality: MediaQuality) -> str:
    measures = (
        ("Rang after {:.1f} s", quality.seconds_to_ring, "No ringing reported"),
        ("answered after {:.1f} s", quality.seconds_to_answer, "time to answer not measured"),
        ("codec {}", quality.codec, "codec not known"),
        ("{}", _KEYS.get(quality.keys or ""), "no keys seen"),
        ("speech at {} dBov", quality.level_dbov, "no speech to measure"),
        ("loss from them {:g}%", quality.loss_in_percent, "loss from them not measured"),
        ("loss to them {:g}%", quality.loss_out_percent, "loss to them not reported"),
    )
    return ", ".join(unknown if value is None else known.format(value) for known, value, unknown in measures) + "."

import io

import numpy as np
import pytest
import soundfile

from gateway.errors import InputError
from gateway.speech.audio import RATE, dtmf, read_wav, to_floats, tone, ulaw_decode, ulaw_encode, variances, write_wav


def libsndfile_decodes(data):
    return soundfile.read(io.BytesIO(data), dtype="int16", format="RAW", subtype="ULAW", samplerate=RATE, channels=1)[0]


def test_every_code_decodes_as_another_implementation_has_it():
    assert (ulaw_decode(bytes(range(256))) == libsndfile_decodes(bytes(range(256)))).all()


def test_every_sample_survives_within_half_a_step():
    samples = np.arange(-32768, 32768).astype(np.int16)
    error = np.abs(ulaw_decode(ulaw_encode(samples)).astype(int) - samples)
    assert (error <= (np.abs(samples.astype(int)) + 132) / 32).all()
    assert ulaw_encode(np.zeros(2, np.int16)) == b"\xff\xff"


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"])
@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (44100, 2)])
def test_usual_files_become_telephone_audio(tmp_path, subtype, rate, channels):
    wave = 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate) / rate)
    soundfile.write(tmp_path / "a.wav", np.column_stack([wave] * channels), rate, subtype)
    pcm = read_wav(tmp_path / "a.wav")
    assert (pcm.dtype, pcm.shape) == (np.int16, (RATE,))
    assert np.abs(np.fft.rfft(pcm)).argmax() == 440
    assert pcm.std() == pytest.approx(16384 / 2**0.5, rel=0.02)


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_what_is_written_reads_back(tmp_path, seconds):
    write_wav(tmp_path / "a.wav", tone(700, seconds))
    assert np.array_equal(read_wav(tmp_path / "a.wav"), tone(700, seconds))


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "cannot be read"), (b"", "is empty"), (b"RIFF and no more", "is not a WAV file")]
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.wav: {cause}"):
        read_wav(tmp_path / "bad.wav")


def test_samples_must_be_numbers(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.array([0.1, np.nan]), RATE, "FLOAT")
    with pytest.raises(InputError, match="not numbers"):
        read_wav(tmp_path / "a.wav")


def test_a_key_is_its_two_tones():
    assert set(np.abs(np.fft.rfft(dtmf("6", 1))).argsort()[-2:]) == {770, 1477}


@pytest.mark.parametrize("digit", ["", "12", "x"])
def test_only_keys_have_tones(digit):
    with pytest.raises(InputError, match="not a telephone key"):
        dtmf(digit, 0.1)


def test_the_quick_arithmetic_is_numpys_to_the_last_bit():
    every = np.arange(-32768, 32768).astype(np.int16)
    assert np.array_equal(to_floats(every), every.astype(np.float32) / np.float32(32768))
    chance = np.random.default_rng(0)
    for level in np.geomspace(1, 10_000, 200):
        chunks = to_floats(chance.normal(level / 10, level, (3, 256)).clip(-32768, 32767).astype(np.int16))
        assert variances(chunks) == [float(each.var()) for each in chunks]
        assert variances(chunks[:1]) == [float(chunks[0].var())]

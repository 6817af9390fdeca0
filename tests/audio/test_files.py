import shutil
import struct

import numpy as np
import pytest
import soundfile

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import AudioFile


def chord(sample_rate):
    time = np.arange(sample_rate) / sample_rate
    return sum(0.2 * np.sin(2 * np.pi * hertz * time) for hertz in (310, 1130, 2900)) * np.sin(
        np.pi * time
    )


def decibels_apart(samples, reference):
    return 10 * np.log10(np.sum(reference**2) / np.sum((samples - reference) ** 2))


@pytest.mark.parametrize(
    ("format", "subtype", "least_db"),
    [
        ("WAV", "PCM_16", 70),
        ("WAV", "PCM_24", 110),
        ("WAV", "FLOAT", 120),
        ("WAV", "ULAW", 33),
        ("FLAC", "PCM_16", 70),
        ("OGG", "VORBIS", 20),
        ("MP3", "MPEG_LAYER_III", 20),
        ("NIST", "PCM_16", 70),
        ("NIST", "ULAW", 33),
    ],
)
@pytest.mark.parametrize("name", ["SA1.WAV", "é a=b.raw"])
def test_formats_are_known_by_content(tmp_path, format, subtype, least_db, name):
    soundfile.write(tmp_path / name, chord(16000), 16000, subtype, format=format)
    audio = AudioFile(tmp_path / name)
    assert audio.duration == 1
    assert audio.load(16000).dtype == np.float32
    assert decibels_apart(audio.load(16000), chord(16000)) > least_db


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_any_rate_is_resampled(tmp_path, rate):
    soundfile.write(tmp_path / "a.wav", chord(rate), rate, "FLOAT")
    assert decibels_apart(AudioFile(tmp_path / "a.wav").load(16000), chord(16000)) > 60


def test_channels_are_averaged_unless_one_is_picked(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, np.tile([0.5, 0.25], (100, 1)), 8000)
    assert [AudioFile(path, channel=c).load(8000)[0] for c in (None, 0, 1)] == [0.375, 0.5, 0.25]
    assert len({AudioFile(path, channel=c).fingerprint for c in (None, 0, 1)}) == 3
    with pytest.raises(InputError, match="no channel 2"):
        AudioFile(path, channel=2).load(8000)


@pytest.mark.parametrize("claimed", [0, 2, 1000, 0x7FFFF000, 0xFFFFFFFF])
@pytest.mark.parametrize("riff_too", [True, False])
def test_a_wav_with_a_false_size_is_read_to_its_end(tmp_path, claimed, riff_too):
    path = tmp_path / "piped.wav"
    soundfile.write(path, chord(8000), 8000)
    expected, content = AudioFile(path).load(8000), bytearray(path.read_bytes())
    struct.pack_into("<I", content, 40, claimed)
    if riff_too:
        struct.pack_into("<I", content, 4, min(claimed + 36, 0xFFFFFFFF))
    path.write_bytes(content)
    assert AudioFile(path).duration == 1
    assert np.array_equal(AudioFile(path).load(8000), expected)


def test_a_flac_without_a_length_is_read_to_its_end(tmp_path):
    path = tmp_path / "piped.flac"
    soundfile.write(path, chord(8000), 8000)
    expected, content = AudioFile(path).load(8000), bytearray(path.read_bytes())
    content[22:42] = bytes(20)
    path.write_bytes(content)
    assert AudioFile(path).duration == 1
    assert np.array_equal(AudioFile(path).load(8000), expected)


def test_tags_after_the_samples_are_not_sound(tmp_path):
    path = tmp_path / "tagged.wav"
    soundfile.write(path, chord(8000), 8000)
    path.write_bytes(path.read_bytes() + b"LIST" + struct.pack("<I", 40) + b"INFO" * 10)
    assert len(AudioFile(path).load(8000)) == 8000


def test_floats_at_the_scale_of_integers_are_not_clipped(tmp_path):
    soundfile.write(tmp_path / "a.wav", 32768 * chord(8000), 8000, "FLOAT")
    expected = chord(8000) / np.abs(chord(8000)).max()
    assert decibels_apart(AudioFile(tmp_path / "a.wav").load(8000), expected) > 100


def test_a_segment_is_a_slice(tmp_path):
    path = tmp_path / "a.flac"
    soundfile.write(path, chord(8000), 8000)
    whole = AudioFile(path)
    assert np.array_equal(AudioFile(path, 0.25, 0.5).load(8000), whole.load(8000)[2000:4000])
    assert AudioFile(path, 0, 1.01, channel=0).fingerprint == whole.fingerprint
    for start, end in ((0.5, 0.25), (2, None), (0, 9), (-1, 0.5)):
        with pytest.raises(InputError, match="has no stretch"):
            AudioFile(path, start, end).load(8000)


def test_the_fingerprint_follows_content_and_not_the_path(tmp_path):
    soundfile.write(tmp_path / "a.wav", chord(8000), 8000)
    shutil.copy(tmp_path / "a.wav", tmp_path / "b.wav")
    before = AudioFile(tmp_path / "a.wav").fingerprint
    assert AudioFile(tmp_path / "b.wav").fingerprint == before
    soundfile.write(tmp_path / "a.wav", -chord(8000), 8000)
    assert AudioFile(tmp_path / "a.wav").fingerprint != before


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (None, "No such file"),
        (b"", "convert it to WAV or FLAC"),
        (b"<html>not found</html>", "convert it to WAV or FLAC"),
        (b"RIFF\0\0\0\0WAVEfmt ", "convert it to WAV or FLAC"),
        (
            b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n",
            "sph2pipe",
        ),
    ],
)
def test_a_bad_file_is_named_with_the_fix(tmp_path, content, advice):
    if content is not None:
        (tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.wav.*{advice}"):
        AudioFile(tmp_path / "bad.wav").load(8000)


def test_nan_samples_are_refused(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.full(100, np.nan), 8000, "FLOAT")
    with pytest.raises(InputError, match="NaN"):
        AudioFile(tmp_path / "a.wav").load(8000)

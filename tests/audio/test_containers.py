import io
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
import soxr

from asr_fusion.audio.files import AudioFile
from asr_fusion.base.errors import InputError


def warble(rate, seconds=4):
    """It never repeats, so that a wrong seek shows."""
    time = np.arange(rate * seconds) / rate
    return (0.4 * np.sin(2 * np.pi * (300 * time + 40 * time**2))).astype(np.float32)


def encode(target, format, codec, rate, channels, delay=0, picture=False, options=None):
    with av.open(target, "w", format, options=options) as container:
        if picture:
            video = container.add_stream("mpeg4", 5, width=16, height=16)
        if channels:
            layout = ("mono", "stereo")[len(channels) - 1]
            stream = container.add_stream(codec, rate, layout=layout)
            frame = av.AudioFrame.from_ndarray(np.stack(channels), "fltp", layout)
            frame.rate, frame.pts, frame.time_base = rate, delay * rate, Fraction(1, rate)
            container.mux([*stream.encode(frame), *stream.encode(None)])
        if picture:
            container.mux([*video.encode(av.VideoFrame(16, 16, "yuv420p")), *video.encode(None)])


def similarity(samples, reference):
    return samples @ reference / np.linalg.norm(samples) / np.linalg.norm(reference)


@pytest.mark.parametrize(
    ("format", "codec", "rate", "picture"),
    [
        ("ipod", "aac", 44100, False),
        ("mp4", "aac", 48000, True),
        ("webm", "libopus", 48000, False),
        ("ogg", "libopus", 48000, False),
        ("mp3", "libmp3lame", 22050, False),
    ],
)
def test_any_stretch_and_channel_is_found_to_the_sample(tmp_path, format, codec, rate, picture):
    path, left = tmp_path / "meeting.wav", warble(rate)
    encode(str(path), format, codec, rate, [left, left[::-1]], picture=picture)
    assert AudioFile(path).duration == pytest.approx(4, abs=0.03)
    for channel, whole in enumerate((left, left[::-1])):
        expected = soxr.resample(whole.copy(), rate, 16000)[40000:41600]
        assert similarity(AudioFile(path, 2.5, 2.6, channel).load(16000), expected) > 0.98


def test_a_browsers_recording_has_no_length_and_is_read_to_its_end(tmp_path):
    encode(str(tmp_path / "a"), "webm", "libopus", 48000, [warble(48000)], options={"live": "1"})
    assert AudioFile(tmp_path / "a").duration == pytest.approx(4, abs=0.03)


def test_joined_mp3s_with_no_index_are_read_whole(tmp_path):
    parts = io.BytesIO(), io.BytesIO()
    bare = {"write_xing": "0", "id3v2_version": "0"}
    encode(parts[0], "mp3", "libmp3lame", 44100, [warble(44100)] * 2, options=bare)
    encode(parts[1], "mp3", "libmp3lame", 22050, [warble(22050)], options=bare)
    (tmp_path / "a").write_bytes(b"".join(part.getvalue() for part in parts))
    assert AudioFile(tmp_path / "a").duration == pytest.approx(8, abs=0.2)


def test_sound_that_starts_after_the_picture_keeps_its_time(tmp_path):
    encode(str(tmp_path / "a"), "matroska", "flac", 8000, [warble(8000)], delay=2, picture=True)
    samples = AudioFile(tmp_path / "a").load(8000)
    assert not samples[:16000].any()
    assert similarity(samples[16000:], warble(8000)) > 0.99


def test_a_recording_that_was_cut_off_gives_what_it_has(tmp_path):
    encode(str(path := tmp_path / "a"), "webm", "libopus", 48000, [warble(48000)])
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert 1 < AudioFile(path).duration < 3


def test_a_video_without_sound_is_named(tmp_path):
    encode(str(tmp_path / "mute.mp4"), "mp4", None, None, [], picture=True)
    with pytest.raises(InputError, match=r"mute\.mp4 has no sound track"):
        AudioFile(tmp_path / "mute.mp4").load(8000)


def test_a_playlist_is_not_followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("other.wav", warble(8000), 8000)
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(InputError, match="not readable as audio"):
        AudioFile(tmp_path / "list.mp4").load(8000)

import pickle

import numpy as np
import pytest

from asr_fusion.audio.signals import JoinedAudio
from asr_fusion.base.errors import InputError
from asr_fusion.corpus import AudioArray, Utterance, perturb_speed


def burst(seed):
    """0.6 s at 8 kHz: a tone of 700 Hz in a little noise."""
    noise = np.random.default_rng(seed).normal(0, 0.01, 4800)
    return (0.3 * np.sin(2 * np.pi * 700 * np.arange(4800) / 8000) + noise).astype(np.float32)


def peak_hertz(samples, sample_rate):
    return np.abs(np.fft.rfft(samples)).argmax() * sample_rate / len(samples)


def test_integers_are_scaled_to_one():
    audio = AudioArray(np.array([-32768, 16384], np.int16), 8000)
    assert audio.load(8000).tolist() == [-1.0, 0.5]


@pytest.mark.parametrize("samples", [np.zeros((10, 2)), np.array([np.nan]), np.array(["a"])])
def test_bad_arrays_are_refused(samples):
    with pytest.raises(InputError, match="one channel of finite samples"):
        AudioArray(samples, 8000)


def test_changing_loaded_samples_leaves_the_audio_alone():
    audio = AudioArray(burst(0), 8000)
    audio.load(8000)[:] = 0
    assert np.array_equal(audio.load(8000), burst(0))


def test_joined_audio_is_its_parts_in_order():
    first, second = AudioArray(burst(0), 8000), AudioArray(burst(1), 8000)
    joined = pickle.loads(pickle.dumps(JoinedAudio((first, second))))
    assert np.array_equal(joined.load(8000), np.concatenate([burst(0), burst(1)]))
    assert joined.duration == pytest.approx(1.2)
    assert joined.fingerprint != JoinedAudio((second, first)).fingerprint


def test_speed_moves_length_and_pitch():
    original = Utterance("u", AudioArray(burst(0), 8000), ("yes",), "ann")
    slow, same, fast = perturb_speed([original], (0.9, 1, 1.1))
    assert same is original
    assert (slow.id, slow.words, slow.speaker) == ("u@speed0.9", ("yes",), "ann")
    for utterance, factor in ((slow, 0.9), (fast, 1.1)):
        samples = utterance.audio.load(8000)
        assert len(samples) == pytest.approx(utterance.audio.duration * 8000, abs=1)
        assert peak_hertz(samples, 8000) == pytest.approx(700 * factor, abs=3)
    assert len({u.audio.fingerprint for u in (slow, same, fast)}) == 3
    with pytest.raises(InputError, match="speed factors"):
        perturb_speed([original], [0])

import pickle
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml

from asr_fusion.audio.noise.sources import GENERATED, GeneratedNoise
from asr_fusion.base.errors import InputError
from asr_fusion.corpus import (
    AudioArray,
    NoiseSettings,
    Utterance,
    add_noise,
    noisy_copies,
    split_condition,
)

CONFIGS = Path(__file__).parents[2] / "configs" / "noise"


def config(name, **changes):
    return yaml.safe_load((CONFIGS / f"{name}.yaml").read_text()) | changes


def noises(utterances):
    return {split_condition(utterance.condition)[0] for utterance in utterances}


def band_power(samples, low=300, high=3400):
    """By one long transform, where the mixer uses short frames."""
    hertz = np.fft.rfftfreq(len(samples), 1 / 8000)
    spectrum = np.fft.rfft(samples * np.hanning(len(samples))) / np.linalg.norm(
        np.hanning(len(samples))
    )
    return 2 * np.sum(np.abs(spectrum[(hertz >= low) & (hertz <= high)]) ** 2) / len(samples)


@pytest.fixture
def folder(tmp_path):
    """Four noises with awkward names, and a file that is no audio."""
    (tmp_path / "deep").mkdir()
    (tmp_path / "CREDITS.tsv").write_text("file\tauthor\n")
    for seed, name in enumerate(["a b@c.wav", "car.flac", "car.wav", "deep/Café.WAV"]):
        soundfile.write(tmp_path / name, np.random.default_rng(seed).normal(0, 0.1, 32000), 16000)
    return tmp_path


@pytest.mark.parametrize("noise", [name for name in GENERATED if name != "babble"])
@pytest.mark.parametrize("pause", [1, 6])
def test_the_snr_is_that_of_active_speech_however_long_the_pauses(noise, pause):
    tone = 0.01 * np.sin(2 * np.pi * 1000 * np.arange(24000) / 8000)
    speech = np.pad(tone, pause * 8000)
    copies = noisy_copies([Utterance("u", AudioArray(speech, 8000))], noise, [20, -5])
    for copy, snr in zip(copies, [20, -5], strict=True):
        measured = 10 * np.log10(0.01**2 / 2 / band_power(copy.audio.load(8000) - speech))
        assert measured == pytest.approx(snr, abs=0.5)


def test_rumble_below_the_speech_band_does_not_count_as_noise(tmp_path, burst):
    rumble = 0.5 * np.sin(2 * np.pi * 40 * np.arange(64000) / 8000)
    soundfile.write(
        tmp_path / "wind.wav", rumble + np.random.default_rng(0).normal(0, 0.02, 64000), 8000
    )
    speech = burst(0, seconds=3) / 10
    (copy,) = noisy_copies([Utterance("u", AudioArray(speech, 8000))], "wind", [10], tmp_path)
    assert 0.01**2 / 2 / band_power(copy.audio.load(8000) - speech) == pytest.approx(10, rel=0.1)


def test_generated_noises_have_their_spectra():
    white, pink, band = (
        GeneratedNoise(n, "test").load(8000) for n in ("white", "pink", "band1000")
    )
    assert band_power(white, 1000, 2000) / band_power(white, 500, 1000) == pytest.approx(2, rel=0.1)
    assert band_power(pink, 1000, 2000) / band_power(pink, 500, 1000) == pytest.approx(1, rel=0.1)
    assert band_power(band, 845, 1155) == pytest.approx(band_power(band, 0, 4000))


def test_varying_white_noise_has_a_flat_spectrum_and_an_unsteady_level():
    steady, varying = (GeneratedNoise(n, "train").load(8000) for n in ("white", "varying_white"))
    assert band_power(varying, 2000, 3000) == pytest.approx(band_power(varying, 0, 1000), rel=0.05)
    levels = [10 * np.log10(noise.reshape(-1, 400).var(1)) for noise in (steady, varying)]
    assert levels[0].std() < 0.5 and 3 < levels[1].std() < 7


@pytest.mark.parametrize("samples", [np.zeros(800), np.ones(800), np.zeros(0), np.full(3, 0.5)])
def test_odd_speech_stays_finite_and_in_range(samples):
    (copy,) = noisy_copies([Utterance("u", AudioArray(samples, 8000))], "white", [-20])
    assert copy.audio.load(8000).shape == samples.shape
    assert (np.abs(copy.audio.load(8000)) <= 1).all()


def test_dev_and_test_hold_each_utterance_seven_times(toy):
    noisy = add_noise(toy, config("multi"))
    for split in ("dev", "test"):
        utterances, clean = noisy.splits[split], toy.splits[split]
        assert utterances[:12] == clean
        assert Counter(split_condition(u.condition)[1] for u in utterances) == {
            None: 12,
            20: 24,
            10: 24,
            0: 24,
        }
        assert (
            len({u.id for u in utterances}) == len({u.audio.fingerprint for u in utterances}) == 84
        )
        for copy, source in zip(utterances[12:], clean * 6, strict=True):
            assert copy.id == f"{source.id}@{copy.condition}"
            assert (copy.words, copy.speaker) == (source.words, source.speaker)
    assert len(add_noise(toy, config("multi", full_cross=True)).test) == 12 * (1 + 6 * 3)


def test_multi_condition_training_is_balanced_and_hears_only_seen_noises(toy):
    train = add_noise(toy, config("multi")).train
    assert [u.id for u in train] == [u.id for u in toy.train]
    assert noises(train) == {"clean", "babble", "band1000", "white"}
    assert Counter(split_condition(u.condition)[1] for u in train) == {None: 18, 20: 15, 10: 15}
    by_utterance = add_noise(toy, config("multi", train_snrs=[20, 10, 0], deal="utterances")).train
    assert sorted(Counter(u.condition for u in by_utterance).values()) == [4] * 9 + [12]
    copies = add_noise(toy, config("multi", train_copies=4)).train
    assert len({(u.id[:3], split_condition(u.condition)[1]) for u in copies}) == 4 * 48
    assert len({u.id for u in copies}) == 4 * 48
    assert len(add_noise(toy, config("multi", train_copies="all")).train) == 3 * 48


@pytest.mark.parametrize(
    ("changes", "levels"),
    [
        ({}, {20, 10}),
        ({"train_copies": 3}, {20, 10}),
        ({"train_copies": "all", "snrs": [20, 0]}, {20}),
        ({"snrs": [15, 5]}, {15, 5}),
        ({"snrs": [0, -5]}, {0, -5}),
        ({"train_snrs": [5]}, {5}),
    ],
)
def test_training_has_snrs_of_its_own(toy, changes, levels):
    settings = config("multi", **changes)
    noisy = add_noise(toy, settings)
    assert {split_condition(u.condition)[1] for u in noisy.train} == {None, *levels}
    assert {split_condition(u.condition)[1] for u in noisy.test} == {None, *settings["snrs"]}


@pytest.mark.parametrize("speakers", [1, 2, 3, 12])
def test_a_speaker_stays_in_one_noise_unless_a_noise_would_go_unheard(toy, speakers):
    spoken = tuple(replace(u, speaker=f"s{i % speakers}") for i, u in enumerate(toy.train))
    noisy = add_noise(replace(toy, train=spoken, test=spoken), config("multi", unseen=[]))
    assert noises(noisy.test) == noises(noisy.train) == {"clean", "babble", "band1000", "white"}
    at_10 = [u for u in noisy.test if u.condition.endswith("_10dB")]
    assert len({(u.speaker, u.condition) for u in at_10}) == {1: 3, 2: 4}.get(speakers, speakers)
    assert len({(u.speaker, u.condition) for u in noisy.train}) <= 12


def test_noise_is_seeded_per_utterance(toy):
    first, again = (add_noise(toy, config("multi")).test for _ in range(2))
    for index in (12, 13, 14):
        restored = pickle.loads(pickle.dumps(again[index]))
        assert np.array_equal(first[index].audio.load(8000), restored.audio.load(8000))
        assert first[index].audio.fingerprint == restored.audio.fingerprint
    assert not np.allclose(first[12].audio.load(8000)[:800], first[15].audio.load(8000)[:800])


def test_splits_never_share_a_stretch_of_a_noise_file(toy, tmp_path):
    hertz = np.repeat([1500, 1500, 2200, 3000], 4000)
    soundfile.write(
        tmp_path / "steps.wav", 0.5 * np.sin(2 * np.pi * hertz * np.arange(16000) / 8000), 8000
    )
    noisy = add_noise(toy, config("multi", root=tmp_path))
    for own, utterances in zip((1500, 2200, 3000), noisy.splits.values(), strict=True):
        for utterance in [u for u in utterances if u.condition != "clean"]:
            added = utterance.audio.load(8000) - utterance.audio.source.load(8000)
            assert band_power(added, own - 50, own + 50) > 0.999 * band_power(added)


def test_babble_is_made_of_different_training_speech_for_each_split(toy):
    noisy = add_noise(toy, config("multi", seen=["babble"], unseen=[]))
    used = [set(split[-1].audio.noise.speech) for split in noisy.splits.values()]
    assert set.union(*used) <= {u.audio for u in toy.train}
    assert sum(map(len, used)) == len(set.union(*used))


@pytest.mark.parametrize("name", sorted(path.stem for path in CONFIGS.glob("*.yaml")))
def test_every_config_uses_a_folder(toy, folder, name):
    noisy = add_noise(toy, config(name, root=str(folder), full_cross=True))
    assert noises(noisy.test) > {"a_b_c", "car", "car_wav", "deep_Café"}
    is_multi = name in ("none", "multi")
    assert noises(noisy.train) == {"clean", *(["a_b_c", "car_wav"] if is_multi else [])}
    assert all(np.isfinite(u.audio.load(8000)).all() for u in noisy.test[::37])


def test_noises_can_be_named(toy, folder):
    named = add_noise(toy, NoiseSettings(root=folder, seen=("car", "white"), unseen=("siren",)))
    assert noises(named.train) == {"clean", "car", "white"}
    assert noises(named.test) == {"clean", "car", "white", "siren"}
    assert add_noise(toy, config("none")) is toy


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seen": ["whit"]}, "Did you mean 'white'"),
        ({"seen": ["band9000"]}, "centre must lie"),
        ({"seen": ["pink"], "unseen": ["pink"]}, "in both"),
        ({"seen": []}, "needs a noise"),
        ({"snrs": []}, "noise.snrs"),
        ({"snr": 5}, "Did you mean 'snrs'"),
        ({"training": "noisy"}, "'clean' or 'multi'"),
        ({"train_copies": 5}, "at most 4"),
        ({"root": "no-such-folder"}, "noise.root"),
        ({"root": CONFIGS}, "holds no audio"),
    ],
)
def test_bad_settings_are_explained(toy, changes, message):
    with pytest.raises(InputError, match=message):
        add_noise(toy, config("multi", **changes))

"""The cases that teach `fuse` how far to trust a language model and the audio."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

import soundfile
from fusing_panels import DATA, Panel, crowdspeech, earnings21, modern, standard

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.noise.mixing import NoisyAudio
from asr_fusion.base.folders import cache_folder
from asr_fusion.corpus.noise_sources import find_noise, noise_files
from asr_fusion.fusing.sound import (
    DEFAULT_ACOUSTIC_MODEL,
    find_recordings,
    open_listener,
    recognize,
)
from asr_fusion.fusion.words.evidence import Evidence
from asr_fusion.listening.language import LanguageEvidence
from asr_fusion.pretrained.language_model import CausalModel
from asr_fusion.transcripts import Transcript

LANGUAGE_MODEL = "openai-community/gpt2"
SNRS = (0, 5, 10)
NOISY_UTTERANCES = 150
_AUDIO = {"fit": ("test-clean-a", "dev"), "test": ("test-clean-b", "test")}
_AUDIO_MIXES = (2, 2, 2, 2, 3, 3, 3, 4, 6, 10, 15)
_BESIDE_ITSELF = (["whisper-small"], ["whisper-tiny"], ["parakeet-v3"], ["whisper-base", "azure"])
_RATE = 16_000


class RememberingModel(CausalModel):
    """Keeps its scores on disk, as training and measuring ask the same things many times."""

    def compare(self, groups, advance=lambda _: None):
        cache_folder().mkdir(parents=True, exist_ok=True)
        known = sqlite3.connect(cache_folder() / "gpt2-scores.sqlite", isolation_level=None)
        known.execute("create table if not exists scores (texts primary key, scores)")

        def recall(texts):
            found = known.execute("select scores from scores where texts = ?", [json.dumps(texts)])
            return next((json.loads(scores) for (scores,) in found), None)

        new = [texts for texts in groups if recall(texts) is None]
        for pair in zip(new, super().compare(new, advance), strict=True):
            known.execute("replace into scores values (?, ?)", list(map(json.dumps, pair)))
        return map(recall, groups)


@cache
def language_evidence() -> Evidence:
    return LanguageEvidence(RememberingModel(LANGUAGE_MODEL))


def language_cases() -> Iterator[tuple[Panel, Evidence]]:
    """Few, as a neural model is slow without a GPU."""
    random = Random("language")
    panels = [*standard("librispeech", "fit"), *standard("earnings22", "fit")]
    books = modern("librispeech", "fit")
    panels += [books.of("mix", random.sample(sorted(books.systems), n)) for n in (2, 2, 3)]
    crowd = crowdspeech("dev-other")
    panels.append(crowd.on(random.sample(sorted(crowd.references), 150)))
    call = earnings21("train", "4330115")
    panels.append(call.of("mix", ["amazon", "google", "rev_kaldi"]))
    for panel in panels:
        yield panel, language_evidence()


def audio_cases() -> Iterator[tuple[Panel, Evidence]]:
    """Clean speech, and speech in noise, where the model hears far worse than the systems did."""
    random, books = Random("audio"), modern("librispeech", "fit")
    clean, noisy = clean_audio("fit"), noisy_audio("fit")
    for recordings in (clean, noisy):
        listener = open_listener(None, recordings)
        mixes = [books.of("mix", random.sample(sorted(books.systems), n)) for n in _AUDIO_MIXES]
        for panel in [*standard("librispeech", "fit"), *mixes]:
            yield panel.on(recordings), listener
        for panel in mixes[::3]:
            yield with_planted_errors(panel.on(recordings), random), listener
        # The acoustic model may be one of the recognisers too, and must not count twice.
        (own,) = recognize([DEFAULT_ACOUSTIC_MODEL], recordings).values()
        for others in _BESIDE_ITSELF:
            yield with_system(books.of("own", others).on(recordings), own), listener


def with_planted_errors(panel: Panel, random: Random) -> Panel:
    """Synthetic errors: in some utterances every system lacks one word, or has another for it.

    These systems seldom all fail where the acoustic model does not, but others will.
    """
    systems = {name: dict(it) for name, it in panel.systems.items()}
    common = [word.lower() for it in panel.references.values() for word in it.tokens]
    for id in random.sample(sorted(panel.references), len(panel.references) // 3):
        lost, is_dropped = random.choice(panel.references[id].tokens).lower(), random.random() < 0.5
        wrong = random.choice(common)
        for transcripts in systems.values():
            words = transcripts[id].tokens
            wrong = random.choice([wrong, random.choice(common)])
            if lost in words:
                words[words.index(lost)] = "" if is_dropped else wrong
                transcripts[id] = Transcript.from_text(id, " ".join(words))
    return replace(panel, name="planted", systems=systems)


def with_system(panel: Panel, transcripts: Mapping[str, Transcript]) -> Panel:
    return replace(panel, systems={**panel.systems, "own": transcripts})


def clean_audio(split: str) -> dict[str, AudioFile]:
    return find_recordings(DATA / "librispeech" / _AUDIO[split][0])


def noisy_audio(split: str) -> dict[str, AudioFile]:
    """Some utterances in real noises. Each split has its own stretch of every noise."""
    folder = cache_folder() / "noisy-librispeech" / split
    if not folder.is_dir():
        _write_noisy(split, folder.with_suffix(".partial")).rename(folder)
    return find_recordings(folder)


def _write_noisy(split: str, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    clean, files, random = clean_audio(split), noise_files(DATA / "noise"), Random(split)
    for id in random.sample(sorted(clean), NOISY_UTTERANCES):
        noise = find_noise(random.choice(sorted(files)), _AUDIO[split][1], files, ())
        sound = NoisyAudio(clean[id], noise, random.choice(SNRS), id)
        soundfile.write(folder / f"{id}.flac", sound.load(_RATE), _RATE)
    return folder

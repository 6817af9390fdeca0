"""Synthetic connected digits in noise, made on first use with no download."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from asr_fusion.audio import espeak
from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.noise.mixing import mix
from asr_fusion.audio.noise.sources import GeneratedNoise
from asr_fusion.audio.signals import AudioArray, Samples
from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of, seeded_generator
from asr_fusion.base.progress import progress_bar
from asr_fusion.corpus.downloads import made_once
from asr_fusion.corpus.readers.fsdd import DIGITS
from asr_fusion.corpus.records import SPLITS, Listing, Utterance
from asr_fusion.corpus.settings import CorpusSettings, require_at_least
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel

FORMAT = 1
SAMPLE_RATE = 8000
WORDS = (*DIGITS, "oh")

_ACCENTS = ("en-us", "en", "en-gb-scotland", "en-us-nyc", "en-gb-x-rp", "en-029", "en-gb-x-gbclan")
# eSpeak NG's variants, less robots, whispers, and those too odd to learn from the others.
_VOICES = """
    m1 f1 Andy Annie david linda m3 f2 john steph Michael anika m4 f3 paul belinda edward Andrea
    m5 f4 robert aunty Gene steph2 m6 f5 ian grandma Denis croak m7 Lee max adam Mario quincy
    m2 benjamin Mike iven rob Hugo m8 caleb mike2 Jacky victor boris ed Diogo Gene2 gustave Alex
    antonio michel grandpa Nguyen pedro sandro Henrique marcelo klatt miguel pablo
"""
_NOISES = ("pink", "white", "siren", "band400", "band1000", "band1800")


@dataclass(frozen=True, kw_only=True)
class DemoSettings(CorpusSettings):
    train_voices: int = 40
    dev_voices: int = 12
    test_voices: int = 12
    utterances_per_voice: int = 10
    test_scale: int = 1
    """A test voice says so many times as many utterances."""
    snr: float = 5.0
    """In dB. Each utterance's own lies within 5 dB of this."""

    def __post_init__(self) -> None:
        super().__post_init__()
        counts = [f"{split}_voices" for split in SPLITS]
        sizes = [*counts, "utterances_per_voice", "test_scale"]
        require_at_least(self, "corpus", dict.fromkeys(sizes, 1))
        if sum(self.voice_counts) > len(_VOICES.split()):
            raise InputError(
                f"the demo has {len(_VOICES.split())} voices, fewer than corpus.train_voices, "
                "corpus.dev_voices and corpus.test_voices ask for together"
            )

    @property
    def voice_counts(self) -> tuple[int, int, int]:
        return self.train_voices, self.dev_voices, self.test_voices

    def utterances_of(self, split: str) -> int:
        """How many each voice of `split` says."""
        return self.utterances_per_voice * (self.test_scale if split == "test" else 1)


def read(settings: DemoSettings) -> Listing:
    sizes = list(map(settings.utterances_of, SPLITS))
    key = fingerprint_of(FORMAT, _cast(settings), sizes, settings.snr)
    folder = made_once(f"demo-{key[:12]}", partial(_make, settings))
    splits: dict[str, list[Utterance]] = {split: [] for split in SPLITS}
    for entry in json.loads((folder / "index.json").read_bytes())["utterances"]:
        audio = AudioFile(folder / entry["split"] / f"{entry['id']}.wav")
        words = tuple(entry["text"].split())
        splits[entry["split"]].append(Utterance(entry["id"], audio, words, entry["speaker"]))
    return Listing(
        splits["train"],
        splits["dev"],
        splits["test"],
        lexicon=Lexicon.from_words(WORDS),
        language_model=NgramModel.word_loop(WORDS),
        sample_rate=SAMPLE_RATE,
        synthetic=True,
    )


def _make(settings: DemoSettings, folder: Path) -> None:
    entries, requests = [], []
    for index, (voice, split) in enumerate(_cast(settings)):
        speaker, random = voice.lower(), seeded_generator("demo", voice)
        usual_rate, usual_pitch = random.uniform(140, 200), random.uniform(35, 65)
        for number in range(settings.utterances_of(split)):
            words = [WORDS[i] for i in random.integers(len(WORDS), size=random.integers(2, 8))]
            text, id = " ".join(words), f"{speaker}_{number:03d}"
            entries.append({"id": id, "text": text, "speaker": speaker, "split": split})
            requests.append(
                espeak.Request(
                    " ".join(word + "," * (random.random() < 0.1) for word in words),
                    f"{_ACCENTS[index % len(_ACCENTS)]}+{voice}",
                    round(usual_rate * random.uniform(0.85, 1.15)),
                    round(usual_pitch + random.uniform(-10, 10)),
                )
            )
    with progress_bar("Making synthetic speech", len(entries)) as advance:
        for entry, speech in zip(entries, espeak.speak(requests), strict=True):
            path = folder / entry["split"] / f"{entry['id']}.wav"
            path.parent.mkdir(exist_ok=True)
            recording = _in_noise(speech, entry["id"], entry["split"], settings.snr)
            soundfile.write(path, recording, SAMPLE_RATE, subtype="PCM_16")
            advance(1)
    (folder / "index.json").write_text(json.dumps({"format": FORMAT, "utterances": entries}))


def _cast(settings: DemoSettings) -> list[tuple[str, str]]:
    """Each voice with its split. Splits take turns, so that each gets all kinds of voice."""
    turns = sorted(
        ((turn + 0.5) / count, split)
        for split, count in zip(SPLITS, settings.voice_counts, strict=True)
        for turn in range(count)
    )
    return [(voice, split) for voice, (_, split) in zip(_VOICES.split(), turns, strict=False)]


def _in_noise(speech: bytes, id: str, split: str, snr: float) -> Samples:
    """The speech between two pauses, with a faint hiss and one louder noise."""
    random = seeded_generator("demo noise", id)
    samples = AudioArray(np.frombuffer(speech, np.int16), espeak.SAMPLE_RATE).load(SAMPLE_RATE)
    samples = np.pad(samples, (random.uniform(0.1, 0.25, size=2) * SAMPLE_RATE).astype(int))
    for name, level in (("pink", snr + 20), (str(random.choice(_NOISES)), snr)):
        noise = GeneratedNoise(name, split)
        samples = mix(samples, noise, level + random.uniform(-5, 5), SAMPLE_RATE, random)
    return samples

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from asr_fusion.corpus import AudioArray, Corpus, Lexicon, NgramModel, Utterance
from asr_fusion.corpus.readers import an4, fsdd, librispeech

TEXTS = ("yes no", "no", "yes café")


def _burst(number, sample_rate=8000, seconds=0.6):
    """A tone between two silences; each number gives another."""
    time = np.arange(int(seconds * sample_rate)) / sample_rate
    is_on = (time > seconds / 4) & (time < 3 * seconds / 4)
    return (0.1 * is_on * np.sin(2 * np.pi * (700 + 7 * number) * time)).astype(np.float32)


@pytest.fixture
def burst():
    return _burst


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    """The public corpora cannot be fetched, so no test reaches the network by mistake."""
    monkeypatch.setattr(an4, "AN4", replace(an4.AN4, url="file:///no/such/archive"))
    monkeypatch.setattr(fsdd, "FSDD", replace(fsdd.FSDD, url="file:///no/such/archive"))
    for name, subset in librispeech.SUBSETS.items():
        monkeypatch.setitem(librispeech.SUBSETS, name, replace(subset, url="file:///no/such"))


@pytest.fixture
def recordings(tmp_path):
    """Twelve WAV files from four speakers: a list of (id, path, text, speaker)."""
    (tmp_path / "audio").mkdir()
    rows = []
    for number in range(12):
        speaker = ("ann", "bob", "cy", "di")[number // 3]
        path = tmp_path / "audio" / f"{speaker}{number % 3}.wav"
        soundfile.write(path, _burst(number), 8000)
        rows.append((path.stem, path, TEXTS[number % 3], speaker))
    return rows


@pytest.fixture
def table(tmp_path, recordings):
    """The recordings as a plain CSV."""
    lines = [f"audio/{path.name},{text},{speaker}\n" for _, path, text, speaker in recordings]
    path = tmp_path / "corpus.csv"
    path.write_text("audio,text,speaker\n" + "".join(lines), encoding="utf-8")
    return path


@pytest.fixture
def contents():
    """All that a recogniser can see of a corpus."""
    return lambda corpus: (
        {
            split: [(u.id, u.words, u.speaker, u.audio.fingerprint) for u in utterances]
            for split, utterances in corpus.splits.items()
        }
        | {"rest": (corpus.lexicon, corpus.language_model, corpus.sample_rate)}
    )


@pytest.fixture
def toy():
    """A corpus in memory: 8 speakers in train, 2 in dev and 2 in test, with 6 utterances each."""
    utterances = tuple(
        Utterance(
            f"u{n:02d}", AudioArray(_burst(n), 8000), ("yes", "no")[n % 2 :], f"s{n // 6:02d}"
        )
        for n in range(72)
    )
    lexicon, model = Lexicon.from_letters(["yes", "no"]), NgramModel.word_loop(["yes", "no"])
    return Corpus("toy", utterances[:48], utterances[48:60], utterances[60:], lexicon, model, 8000)

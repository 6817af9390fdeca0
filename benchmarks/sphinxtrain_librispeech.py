"""Train triphones on half an hour of LibriSpeech with SphinxTrain and with asr-fusion.

    ASR_FUSION_DATA=/data python benchmarks/sphinxtrain_librispeech.py

Both get the same WAV files, lexicon and trigram, and build 500 tied states of 8 Gaussians on MFCCs
with deltas. Only training is timed, from the audio on. Each then decodes with its own decoder at
fixed weights. Needs Debian's `sphinxtrain`, `sphinxbase-utils` and `pocketsphinx` packages.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import soundfile
from sphinxtrain import TRAINING_STEPS, configure, cpu_seconds, decode, run, run_steps

from asr_fusion.corpus import Lexicon, Utterance, load_corpus
from asr_fusion.corpus.splits import evenly_spaced

RECIPE = """
streams:
  mfcc: {type: mfcc, deltas: 2, normalize: speaker, normalize_variance: false}
systems:
  monophone:
    {model: gmm, stream: mfcc, shortest: 60, components: 2, epochs: 10, alignment_beam: 200,
     evaluate: false}
  triphone:
    {model: triphone, stream: mfcc, start_from: monophone, leaves: LEAVES, components: 8,
     floors: {split_count: 80}, method: viterbi, epochs: 14, aligned_epochs: 4, realign_every: 5,
     alignment_beam: 120, decoder: {lm_weight: 14, insertion_penalty: 0}}
"""


def write_lines(path: Path, lines: Sequence[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines))


def write_split(folder: Path, split: str, utterances: Sequence[Utterance]) -> None:
    """The audio, SphinxTrain's lists of it and our table."""
    for u in utterances:
        soundfile.write(folder / f"wav/{u.id}.wav", u.audio.load(16000), 16000, "PCM_16")
    write_lines(folder / f"etc/libri_{split}.fileids", [u.id for u in utterances])
    form = "<s> {} </s> ({})" if split == "train" else "{} ({})"
    texts = [form.format(" ".join(u.words), u.id) for u in utterances]
    write_lines(folder / f"etc/libri_{split}.transcription", texts)
    rows = [f"wav/{u.id}.wav\t{u.speaker}\t{' '.join(u.words)}" for u in utterances]
    write_lines(folder / f"{split}.tsv", ["audio\tspeaker\ttext", *rows])


def write_lexicon(folder: Path, lexicon: Lexicon, words: set[str]) -> None:
    entries = [
        (word + (f"({number})" if number > 1 else ""), units)
        for word in sorted(words & lexicon.pronunciations.keys())
        for number, units in enumerate(lexicon.pronunciations[word], start=1)
    ]
    write_lines(folder / "etc/libri.dic", [f"{word} {' '.join(units)}" for word, units in entries])
    write_lines(folder / "etc/libri.phone", sorted({"SIL", *lexicon.units}))
    write_lines(folder / "etc/libri.filler", ["<s> SIL", "</s> SIL", "<sil> SIL"])


def prepare(root: Path, folder: Path, train_size: int, test_size: int) -> None:
    corpus = load_corpus(
        "librispeech",
        root=root,
        dev="test-clean-a",
        test="test-clean-b",
        lexicon=root / "cmudict.dict",
        lm_text=root / "lm-text.txt.gz",
        lm_prune=1e-7,
    )
    train, test = (
        evenly_spaced(corpus.train, train_size),
        evenly_spaced(corpus.test, 60)[:test_size],
    )
    for name in "wav", "etc":
        (folder / name).mkdir()
    write_split(folder, "train", train)
    write_split(folder, "test", test)
    # A run must decode something, so the timed one gets a moment of dev.
    write_split(folder, "dev", [min(corpus.dev, key=lambda u: u.audio.duration)])
    spoken = {word for u in train for word in u.words}
    write_lexicon(folder, corpus.lexicon, spoken | corpus.language_model.vocabulary)
    corpus.language_model.write_arpa(folder / "etc/libri.lm")
    for name, split in ("train", train), ("test", test):
        minutes, words = sum(u.audio.duration for u in split) / 60, sum(len(u.words) for u in split)
        print(f"{name}: {minutes:.0f} minutes, {words} words", flush=True)


def with_sphinxtrain(folder: Path, leaves: int) -> tuple[float, float]:
    """The CPU seconds of training, and the test WER."""
    configure(folder, "libri", leaves)
    started = cpu_seconds()
    run_steps(folder, *TRAINING_STEPS)
    return cpu_seconds() - started, decode(folder, "libri")


def with_asr_fusion(folder: Path, leaves: int) -> tuple[float, float]:
    (folder / "recipe.yaml").write_text(RECIPE.replace("LEAVES", str(leaves)))
    command = [sys.executable, "-m", "asr_fusion", "run", "recipe=recipe.yaml", "corpus=table"]
    command += ["corpus.train=train.tsv", "corpus.dev=dev.tsv", "corpus.lexicon=etc/libri.dic"]
    cache = {"ASR_FUSION_CACHE": str(folder / "cache")}
    started = cpu_seconds()
    run([*command, "corpus.test=dev.tsv", "evaluate=[dev]", "out=trained"], folder, **cache)
    seconds = cpu_seconds() - started
    decoding = ["corpus.test=test.tsv", "corpus.language_model=etc/libri.lm", "out=decoded"]
    run([*command, *decoding], folder, **cache)
    results = json.loads((folder / "decoded/results.json").read_text())
    return seconds, results["systems"]["triphone"]["test"]["wer"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = Path(os.environ.get("ASR_FUSION_DATA", ".")) / "librispeech"
    parser.add_argument("--root", type=Path, default=default, help="the corpus's folder")
    parser.add_argument("--train", type=int, default=160, help="training utterances")
    parser.add_argument("--test", type=int, default=18, help="test utterances, up to 60")
    parser.add_argument("--leaves", type=int, default=500, help="tied states")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        prepare(options.root.resolve(), Path(scratch), options.train, options.test)
        print(f"{'':<12} {'CPU s':>8} {'test WER':>8}")
        seconds = []
        for name, toolkit in ("asr-fusion", with_asr_fusion), ("SphinxTrain", with_sphinxtrain):
            cpu, wer = toolkit(Path(scratch), options.leaves)
            print(f"{name:<12} {cpu:>8.1f} {wer:>8.2f}", flush=True)
            seconds.append(cpu)
    print(f"{'speed-up':<12} {seconds[1] / seconds[0]:>7.1f}x")


if __name__ == "__main__":
    main()

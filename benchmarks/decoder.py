"""Decode LibriSpeech with systems of a finished run and with PocketSphinx, on one core.

    ASR_FUSION_DATA=/data python benchmarks/decoder.py RUN [--system NAME]... [--sphinx-model DIR]

Both get the same audio, and the run's lexicon and trigram. The clock runs from the audio to the
words; loading is timed apart. PocketSphinx is Debian's `pocketsphinx_batch`, at its
default settings. Its acoustic model is en-us from the `pocketsphinx` wheel, unless one is named.
"""

import os
import re
import resource
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
import pocketsphinx
import soundfile
import torch

from asr_fusion.corpus import AudioFile, Lexicon, Utterance, load_corpus
from asr_fusion.corpus.splits import evenly_spaced
from asr_fusion.experiment import System
from asr_fusion.experiment.runs.stored_run import StoredRun
from asr_fusion.scoring import count_errors

DATA = Path(os.environ.get("ASR_FUSION_DATA", "."))
EN_US = Path(pocketsphinx.get_model_path("en-us/en-us"))

Outcome = tuple[float, float, list[Sequence[str]]]  # CPU seconds to load and to decode, and words


def as_wav(utterance: Utterance, folder: Path) -> Utterance:
    path = folder / f"{utterance.id}.wav"
    soundfile.write(path, utterance.audio.load(16000), 16000, "PCM_16")
    return replace(utterance, audio=AudioFile(path))


def with_asr_fusion(run: StoredRun, name: str, utterances: Sequence[Utterance]) -> Outcome:
    def transcribe(some: Sequence[Utterance]) -> list[Sequence[str]]:
        with run.dataset([replace(u, words=()) for u in some]) as data:
            found = run.stage(name, System).transcripts(data)
        return [found[u.id].tokens for u in some]

    started = time.process_time()
    transcribe([min(utterances, key=lambda u: u.audio.duration)])
    loaded = time.process_time()
    words = transcribe(utterances)
    return loaded - started, time.process_time() - loaded, words


def write_dictionary(lexicon: Lexicon, words: Sequence[str], path: Path) -> None:
    """With plain phones: `AH/<` is the run's name for AH at one place in a word."""
    with path.open("w") as file:
        for word in words:
            for number, units in enumerate(lexicon.pronunciations[word], start=1):
                name = f"{word}({number})" if number > 1 else word
                print(name, *(unit.partition("/")[0] for unit in units), file=file)


def with_pocketsphinx(model: Path, folder: Path, utterances: Sequence[Utterance]) -> Outcome:
    (folder / "ids").write_text("".join(f"{u.id}\n" for u in utterances))
    command = ["pocketsphinx_batch", "-hmm", str(model.resolve()), "-lm", "lm", "-dict", "dict"]
    command += ["-ctl", "ids", "-cepdir", ".", "-cepext", ".wav", "-adcin", "yes", "-adchdr", "44"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    log = subprocess.run([*command, "-hyp", "hyp"], cwd=folder, capture_output=True, check=True)
    total = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
    (seconds,) = map(float, re.findall(rb"TOTAL \S+ seconds speech, (\S+) seconds CPU", log.stderr))
    lines = (folder / "hyp").read_text().splitlines()
    return total - seconds, seconds, [line.rpartition("(")[0].split() for line in lines]


def sample_of(root: Path, subset: str, speakers: int, each: int) -> list[Utterance]:
    splits = dict.fromkeys(("train", "dev", "test"), subset)
    everything = load_corpus("librispeech", root=root, lexicon="letters", **splits).test
    return [
        utterance
        for speaker in evenly_spaced(sorted({str(u.speaker) for u in everything}), speakers)
        for utterance in evenly_spaced([u for u in everything if u.speaker == speaker], each)
    ]


def print_table(sample: Sequence[Utterance], outcomes: dict[str, Outcome]) -> None:
    seconds, references = sum(u.audio.duration for u in sample), [u.words for u in sample]
    print(f"{len(sample)} utterances, {seconds:.0f} s, {sum(map(len, references))} words")
    print("| program | loading s | x real time | times as fast | errors | WER % |")
    for program, (loading, decoding, found) in outcomes.items():
        counts = sum(
            count_errors([w.lower() for w in said], [w.lower() for w in words])
            for said, words in zip(references, found, strict=True)
        )
        speed = f"{decoding / seconds:.3f} | {outcomes['PocketSphinx'][1] / decoding:.1f}"
        print(f"| {program} | {loading:.0f} | {speed} | {counts.errors} | {counts.wer:.1f} |")


@click.command(help=__doc__)
@click.argument("folder", metavar="RUN", type=Path)
@click.option("--system", "names", multiple=True, default=["unadapted", "sat"])
@click.option("--sphinx-model", type=Path, default=EN_US)
@click.option("--root", type=Path, default=DATA / "librispeech", help="The corpus's folder.")
@click.option("--subset", default="test-clean-b")
@click.option("--speakers", default=6, help="How many are heard.")
@click.option("--each", default=8, help="Utterances of each speaker.")
def main(
    folder: Path,
    names: Sequence[str],
    sphinx_model: Path,
    root: Path,
    subset: str,
    speakers: int,
    each: int,
) -> None:
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as scratch:
        sample = [as_wav(u, Path(scratch)) for u in sample_of(root, subset, speakers, each)]
        outcomes = {}
        for name in names:
            run = StoredRun(folder)
            outcomes[name] = with_asr_fusion(run, name, sample)
        system, model = run.stage(name, System), run.recipe.context.language_model
        print(f"{len(system.search.vocabulary):,} words, {len(model.ngrams):,} n-grams", flush=True)
        write_dictionary(system.hmms.lexicon, system.search.vocabulary, Path(scratch, "dict"))
        model.write_arpa(Path(scratch, "lm"))
        outcomes["PocketSphinx"] = with_pocketsphinx(sphinx_model, Path(scratch), sample)
        print_table(sample, outcomes)


if __name__ == "__main__":
    main()

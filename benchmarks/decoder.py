"""Decode LibriSpeech with a system of a finished run and with PocketSphinx, on one core.

    ASR_FUSION_DATA=/data python benchmarks/decoder.py RUN [--system NAME] [--sphinx-model DIR]

Both get the same audio, and the run's lexicon and trigram. The clock runs from the audio to the
words; loading the models is timed apart. PocketSphinx is Debian's `pocketsphinx_batch`, at its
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


def with_asr_fusion(run: StoredRun, system: System, utterances: Sequence[Utterance]) -> Outcome:
    def transcribe(some: Sequence[Utterance]) -> list[Sequence[str]]:
        with run.dataset([replace(u, words=()) for u in some]) as data:
            found = system.transcripts(data)
        return [found[u.id].tokens for u in some]

    transcribe([min(utterances, key=lambda u: u.audio.duration)])
    loaded = time.process_time()
    words = transcribe(utterances)
    return loaded, time.process_time() - loaded, words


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


@click.command(help=__doc__)
@click.argument("folder", metavar="RUN", type=Path)
@click.option("--system", "name", default="sat")
@click.option("--sphinx-model", type=Path, default=EN_US)
@click.option("--root", type=Path, default=DATA / "librispeech", help="The corpus's folder.")
@click.option("--subset", default="test-clean-b")
@click.option("--speakers", default=6, help="How many are heard.")
@click.option("--each", default=10, help="Utterances of each speaker.")
def main(
    folder: Path, name: str, sphinx_model: Path, root: Path, subset: str, speakers: int, each: int
) -> None:
    torch.set_num_threads(1)
    test = load_corpus(
        "librispeech", root=root, train=subset, dev=subset, test=subset, lexicon="letters"
    ).test
    heard = evenly_spaced(sorted({u.speaker for u in test}), speakers)
    sample = [u for s in heard for u in evenly_spaced([u for u in test if u.speaker == s], each)]
    with tempfile.TemporaryDirectory() as scratch:
        utterances = [as_wav(utterance, Path(scratch)) for utterance in sample]
        started = time.process_time()
        run = StoredRun(folder)
        system = run.stage(name, System)
        loaded, *rest = with_asr_fusion(run, system, utterances)
        ours = loaded - started, *rest
        write_dictionary(system.hmms.lexicon, system.search.vocabulary, Path(scratch, "dict"))
        system.context.language_model.write_arpa(Path(scratch, "lm"))
        theirs = with_pocketsphinx(sphinx_model, Path(scratch), utterances)

    seconds, references = sum(u.audio.duration for u in sample), [u.words for u in sample]
    print(f"{len(sample)} utterances, {seconds:.0f} s, {sum(map(len, references))} words")
    ngrams = system.context.language_model.ngrams
    print(f"{len(system.search.vocabulary):,} words, {len(ngrams):,} n-grams")
    print(f"{'':<14}{'loading s':>10}{'decoding s':>12}{'x real time':>13}{'errors':>8}{'WER':>7}")
    for program, (loading, decoding, found) in ("PocketSphinx", theirs), ("asr-fusion", ours):
        counts = sum(
            count_errors([w.lower() for w in said], [w.lower() for w in words])
            for said, words in zip(references, found, strict=True)
        )
        times = f"{loading:>10.1f}{decoding:>12.1f}{decoding / seconds:>13.4f}"
        print(f"{program:<14}{times}{counts.errors:>8}{counts.wer:>7.1f}")
    print(f"speed-up of decoding: {theirs[1] / ours[1]:.1f}x")


if __name__ == "__main__":
    main()

"""N-gram models against IRSTLM, and the accuracy of letter-to-sound.

    python benchmarks/language.py ngrams|pruning|pronunciations

Models are of `librispeech/lm-text.txt.gz`, with all its words. Toolkits differ in what they charge
for an unknown word, so perplexity is on those sentences of `test-clean-a` that have none.
"""

import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from asr_fusion.corpus import Lexicon, NgramModel
from asr_fusion.language.letter_to_sound import held_out_accuracy
from asr_fusion.language.text_blocks import text_blocks

ESTIMATE = "NgramModel.estimate(open('train', encoding='utf-8'), 3).save('.')"


def data() -> Path:
    return Path(os.environ["ASR_FUSION_DATA"], "librispeech")


def write_texts(folder: Path) -> list[list[str]]:
    """Write `train` and `dev`, and return the sentences of `dev`."""
    known = {"<s>", "</s>"}
    with (folder / "train").open("w", encoding="utf-8") as file:
        for _, block in text_blocks(data() / "lm-text.txt.gz", None):
            known.update(block.split())
            file.writelines(f"<s> {line} </s>\n" for line in block.splitlines())
    transcripts = sorted(data().glob("test-clean-a/*/*/*.trans.txt"))
    lines = (line for path in transcripts for line in path.read_text("utf-8").splitlines())
    sentences = (["<s>", *line.lower().split()[1:], "</s>"] for line in lines)
    dev = [words for words in sentences if known.issuperset(words)]
    (folder / "dev").write_text("".join(" ".join(words) + "\n" for words in dev), "utf-8")
    return dev


def perplexity(model: NgramModel, sentences: Sequence[Sequence[str]]) -> float:
    logs = [model.log_prob(own[n], own[:n]) for own in sentences for n in range(1, len(own))]
    return math.exp(-sum(logs) / len(logs))


def measured(label: str, command: Sequence[str], folder: Path) -> None:
    """Run `command`, and print its CPU time, its peak memory, and any perplexity it reports."""
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as child:
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise click.ClickException(f"{label} failed: {printed[-500:]}")
    reported = "".join(f", perplexity {own}" for own in re.findall(r"\bPP=([\d.]+)", printed))
    seconds = usage.ru_utime + usage.ru_stime
    click.echo(f"{label}: {seconds:.1f} CPU s, {usage.ru_maxrss >> 10} MB{reported}")


def python(statement: str) -> list[str]:
    return [sys.executable, "-c", f"from asr_fusion.corpus import NgramModel; {statement}"]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
def ngrams() -> None:
    """Estimating and reading a trigram. Needs Debian's `irstlm`."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        dev = write_texts(folder)
        measured("we estimate", python(ESTIMATE), folder)
        peer = ["irstlm", "tlm", "-tr=train", "-te=dev", "-n=3", "-lm=ikn", "-ps=no", "-obin=peer"]
        measured("IRSTLM estimates", peer, folder)
        measured("we open our arrays", python("NgramModel.load('.')"), folder)
        measured("we write ARPA", python("NgramModel.load('.').write_arpa('ours')"), folder)
        measured("we read it", python("NgramModel.read_arpa('ours')"), folder)
        measured("IRSTLM reads it", ["irstlm", "compile-lm", "ours", "--eval=dev"], folder)
        model = NgramModel.load(folder)
        sizes = [(folder / n).stat().st_size >> 20 for n in ("language_model.safetensors", "ours")]
        click.echo(
            f"our model: {len(model.vocabulary):,} words, {len(model.ngrams):,} n-grams, "
            f"{sizes[0]} MB as arrays, {sizes[1]} MB as ARPA, "
            f"perplexity {perplexity(model, dev):.2f}"
        )


@main.command()
def pruning() -> None:
    """Size against perplexity."""
    with TemporaryDirectory() as scratch:
        dev = write_texts(Path(scratch))
        for order, prune in ((2, 0), (3, 1e-6), (3, 1e-7), (4, 0)):
            with Path(scratch, "train").open(encoding="utf-8") as lines:
                model = NgramModel.estimate(lines, order, prune=prune)
            click.echo(
                f"order {order}, lm_prune={prune}: {len(model.ngrams):,} n-grams, "
                f"perplexity {perplexity(model, dev):.1f}"
            )


@main.command()
def pronunciations() -> None:
    """Letter-to-sound on held-out words of the CMU dictionary."""
    stressed = Lexicon.read(data() / "cmudict.dict")
    for name, lexicon in (("without stress", stressed.without_stress()), ("with", stressed)):
        started = time.process_time()
        accuracy = held_out_accuracy(lexicon.pronunciations)
        click.echo(f"{name}: {accuracy} ({time.process_time() - started:.1f} CPU s)")


if __name__ == "__main__":
    main()

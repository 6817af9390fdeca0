"""Accuracy of the combiners on real transcripts, as Markdown tables.

    python benchmarks/combiners.py earnings [--normalize english] [--with-weak-system]
    python benchmarks/combiners.py crowd
    python benchmarks/combiners.py measures

Data comes from the folder that ASR_FUSION_DATA names. Combiners are fitted on Earnings-21's
`train` or CrowdSpeech's dev sets, and scored on `eval10` or `test-clean`.
"""

import argparse
import os
import time
from pathlib import Path

from asr_fusion.corpus import NgramModel
from asr_fusion.fusion.words import MEASURES, combine, fit_combiner, oracle, select_systems
from asr_fusion.scoring import bootstrap_interval, score
from asr_fusion.transcripts import normalize, read_with_references
from asr_fusion.transcripts.limits import paused_garbage_collection

GOOD_SYSTEMS = ("amazon", "google", "microsoft", "rev_espnet", "rev_kaldi", "speechmatics")


def read(reference, hypotheses, normalizer):
    references, systems = read_with_references(reference, hypotheses)
    normalized = {name: normalize(it, normalizer) for name, it in systems.items()}
    return normalize(references, normalizer), normalized


def read_earnings(data, split, arguments):
    folder = data / "earnings21" / split
    names = GOOD_SYSTEMS + ("kaldi_librispeech",) * arguments.with_weak_system
    return read(folder / "reference", [folder / name for name in names], arguments.normalize)


def read_crowd(data, splits, arguments):
    references, workers = {}, {}
    for split in splits:
        table = data / "crowdspeech" / f"{split}.csv"
        truth, some = read(table.with_suffix(".reference.txt"), [table], arguments.normalize)
        references |= truth
        for name, transcripts in some.items():
            workers.setdefault(name, {}).update(transcripts)
    return references, workers


def compare_methods(train, test, methods, language_model=None, singles=False):
    references, systems = test

    def show(name, result, seconds=""):
        low, high = bootstrap_interval(list(result.utterances.values()))
        print(
            f"| {name} | {result.total.wer:.2f} | {low:.2f} to {high:.2f} | {seconds} |", flush=True
        )

    print("| method | WER % | 95% interval | CPU seconds to fit |\n|---|---|---|---|")
    if singles:
        scores = {name: score(references, it) for name, it in systems.items()}
        best = min(scores, key=lambda name: scores[name].total.errors)
        show(f"best single ({best})", scores[best])
    show("majority", score(references, combine(systems)))
    for method in methods:
        start = time.process_time()
        model = None if method == "rover" else language_model
        combiner = fit_combiner(*train, method, language_model=model)
        seconds = round(time.process_time() - start)
        show(method, score(references, combine(systems, combiner)), seconds)
    show("oracle", score(references, oracle(references, systems)))


def earnings(data, arguments):
    train, test = (read_earnings(data, split, arguments) for split in ("train", "eval10"))
    compare_methods(train, test, arguments.methods, singles=True)


def crowd(data, arguments):
    lines = (data / "crowdspeech" / "lm-text.txt").read_text(encoding="utf-8").splitlines()
    compare_methods(
        read_crowd(data, ["dev-clean", "dev-other"], arguments),
        read_crowd(data, ["test-clean"], arguments),
        arguments.methods,
        NgramModel.estimate(map(str.split, lines), order=3),
    )


def measures(data, arguments):
    """Pearson's r between each set measure and the WER of the majority vote, over all subsets."""
    selection = select_systems(*read_earnings(data, "eval10", arguments), [3, 4, 5], survey=100)
    correlations = selection.correlations()
    print("| measure |", " | ".join(f"{size} systems" for size in correlations), "|")
    print("|---" * (len(correlations) + 1) + "|")
    for name in MEASURES:
        print(f"| {name} |", " | ".join(f"{it[name]:.2f}" for it in correlations.values()), "|")
    print(f"Best: {' '.join(selection.selected)}, {selection.subsets[0].rover_wer:.2f}% WER")


if __name__ == "__main__":
    parts = {"earnings": earnings, "crowd": crowd, "measures": measures}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--normalize", default="basic")
    parser.add_argument("--with-weak-system", action="store_true", help="add kaldi_librispeech")
    parser.add_argument("--methods", nargs="+", default=["rover", "baycom", "cmc", "learned"])
    arguments = parser.parse_args()
    with paused_garbage_collection():
        parts[arguments.part](Path(os.environ["ASR_FUSION_DATA"]), arguments)

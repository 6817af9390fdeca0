"""Accuracy of the combiners on real transcripts, as Markdown tables.

    python benchmarks/combiners.py earnings [--normalize english] [--with-weak-system]
    python benchmarks/combiners.py crowd
    python benchmarks/combiners.py grids
    python benchmarks/combiners.py measures

`--methods` and `--smoothing` choose what is fitted, and `--on-training` also scores each method on
the data that it was fitted on, as Krishnamurthy (2009) does.

Data comes from the folder that ASR_FUSION_DATA names. Combiners are fitted on Earnings-21's
`train` or CrowdSpeech's dev sets, and scored on `eval10` or `test-clean`.
"""

import argparse
import os
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from asr_fusion.corpus import NgramModel
from asr_fusion.fusion.words import MEASURES, combine, fit_combiner, oracle, select_systems
from asr_fusion.fusion.words.voting import baycom, cmc
from asr_fusion.scoring import bootstrap_interval, compare, score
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


def fitted_combiners(train, arguments, language_model):
    """Each method's name, its combiner and the CPU seconds that fitting took."""
    for method in arguments.methods:
        model = None if method == "rover" else language_model
        for smoothing in arguments.smoothing if method in ("baycom", "cmc") else ["shrink"]:
            start = time.process_time()
            combiner = fit_combiner(*train, method, language_model=model, smoothing=smoothing)
            name = method if smoothing == "shrink" else f"{method}, {smoothing}"
            yield name, combiner, round(time.process_time() - start)


def compare_methods(train, test, arguments, language_model=None, singles=False):
    references, systems = test
    counts = {}

    def show(name, transcripts, seconds="", on_training=""):
        result = score(references, transcripts)
        counts[name] = list(result.utterances.values())
        low, high = bootstrap_interval(counts[name])
        gap = ""
        if name != "rover" and "rover" in counts:
            paired = compare(counts[name], counts["rover"])
            gap = "{:+.2f} ({:+.2f} to {:+.2f})".format(paired.difference, *paired.interval)
        wer = f"{result.total.wer:.2f} ({low:.2f} to {high:.2f})"
        print(f"| {name} | {wer} | {gap} | {on_training} | {seconds} |", flush=True)

    print("| method | WER % (95% interval) | less `rover` | on training | CPU seconds to fit |")
    print("|---|---|---|---|---|")
    if singles:
        best = min(systems, key=lambda name: score(references, systems[name]).total.errors)
        show(f"best single ({best})", systems[best])
    show("majority", combine(systems))
    for name, combiner, seconds in fitted_combiners(train, arguments, language_model):
        seen = arguments.on_training and score(train[0], combine(train[1], combiner)).total
        show(name, combine(systems, combiner), seconds, f"{seen.wer:.2f}" if seen else "")
    show("oracle", oracle(references, systems))


def earnings(data, arguments):
    train, test = (read_earnings(data, split, arguments) for split in ("train", "eval10"))
    compare_methods(train, test, arguments, singles=True)


def crowd(data, arguments):
    lines = (data / "crowdspeech" / "lm-text.txt").read_text(encoding="utf-8").splitlines()
    compare_methods(
        read_crowd(data, ["dev-clean", "dev-other"], arguments),
        read_crowd(data, ["test-clean"], arguments),
        arguments,
        NgramModel.estimate(map(str.split, lines), order=3),
    )


def grids(data, arguments):
    """Training WER for each number of bins and each null confidence, as the thesis tabulates it."""
    references, systems = read_earnings(data, "train", arguments)

    def show(setting, value, combiner):
        wer = score(references, combine(systems, combiner)).total.wer
        print(f"| {method} | {setting} | {value} | {wer:.2f} |", flush=True)

    print("| method | setting | value | WER % |\n|---|---|---|---|")
    for method, module in (("baycom", baycom), ("cmc", cmc)):
        for bins in module.BIN_CHOICES:
            with patch.object(module, "BIN_CHOICES", (bins,)), patch.dict(module.START, bins=bins):
                show("bins", bins, fit_combiner(references, systems, method))
        tuned = fit_combiner(references, systems, method)
        for null in (0.05, 0.2, 0.35, 0.5, 0.65, 0.8):
            rule = replace(tuned.rule, null_confidence=null)
            show("null confidence", null, replace(tuned, rule=rule))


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
    parts = {"earnings": earnings, "crowd": crowd, "grids": grids, "measures": measures}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--normalize", default="basic")
    parser.add_argument("--with-weak-system", action="store_true", help="add kaldi_librispeech")
    parser.add_argument("--methods", nargs="+", default=["rover", "baycom", "cmc", "learned"])
    parser.add_argument("--smoothing", nargs="+", default=["shrink"], help="for baycom and cmc")
    parser.add_argument("--on-training", action="store_true")
    arguments = parser.parse_args()
    with paused_garbage_collection():
        parts[arguments.part](Path(os.environ["ASR_FUSION_DATA"]), arguments)

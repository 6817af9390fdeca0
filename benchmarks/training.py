"""How the time and memory of training grow from half an hour of LibriSpeech to five hours.

    ASR_FUSION_DATA=/data python benchmarks/training.py

Each size trains the same models in a process of its own, from an empty cache. The steps are those
of `recipe=large_vocabulary`, with fewer epochs.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from asr_fusion.corpus import load_corpus
from asr_fusion.experiment.cluster.allocator import reuse_freed_memory
from asr_fusion.experiment.engine.cache import StageCache
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.system import System

GMM = {"stream": "mfcc", "components": 4, "alignment_beam": 120}
TREES = {"model": "triphone", "leaves": 1000, "min_frames": 20, "method": "viterbi"}
SECTIONS = {
    "streams": {
        "mfcc": {"type": "mfcc", "deltas": 2, "normalize": "speaker"},
        "adapted": {"type": "fmllr", "first_pass": "triphone", "epochs": 0},
    },
    "systems": {
        "monophone": {"model": "gmm", "shortest": 60, "epochs": 8, **GMM},
        "triphone": {**TREES, **GMM, "start_from": "monophone", "epochs": 5},
        "sgmm": {
            **{"model": "sgmm", "stream": "adapted", "start_from": "triphone"},
            **{"gaussians": 32, "ubm_subsample": 4, "epochs": 2},
        },
    },
}
STEPS = ("features", "monophones", "triphones", "alignment", "fMLLR", "SGMM")


def train(root: Path, utterances: int, cache: Path) -> None:
    """Print one row: the hours, each step's CPU seconds, and the peak memory."""
    reuse_freed_memory()
    splits = {"dev": "test-clean-a", "test": "test-clean-b", "max_utterances": utterances}
    corpus = load_corpus("librispeech", root=root, lexicon=root / "cmudict.dict", **splits)
    recipe = Recipe(SECTIONS)
    recipe.context = Context(StageCache(cache), 16000, corpus.language_model, corpus=corpus)
    data = recipe.context.dataset("train")
    steps = (
        lambda: recipe.find("mfcc", Stream).features(data),
        lambda: recipe.find("monophone", System).folder,
        lambda: recipe.find("triphone", System).folder,
        lambda: recipe.find("triphone", System).alignments(data),
        lambda: recipe.find("adapted", Stream).features(data),
        lambda: recipe.find("sgmm", System).folder,
    )
    row = [f"{sum(u.audio.duration for u in data.utterances) / 3600:.2f}"]
    for step in steps:
        started = time.process_time()
        step()
        row.append(f"{time.process_time() - started:.1f}")
    print_row(*row, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)


def print_row(*cells: object) -> None:
    print("".join(f"{cell:>11}" for cell in cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = Path(os.environ.get("ASR_FUSION_DATA", ".")) / "librispeech"
    parser.add_argument("--root", type=Path, default=default, help="the corpus's folder")
    parser.add_argument("--utterances", type=int, help="train on so many, and print one row")
    options = parser.parse_args()
    if options.utterances:
        with tempfile.TemporaryDirectory() as cache:
            train(options.root.resolve(), options.utterances, Path(cache))
        return
    print_row("hours", *STEPS, "peak MB")
    for utterances in 145, 1519:
        size = ["--root", str(options.root), "--utterances", str(utterances)]
        subprocess.run([sys.executable, __file__, *size], check=True)


if __name__ == "__main__":
    main()

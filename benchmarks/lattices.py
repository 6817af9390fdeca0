"""What combining lattices gains over a vote, and what it costs against decoding.

    python benchmarks/lattices.py RUN lattice:rover pair:sat [--time lattice]

Each `A:B` compares two systems of the run on the last split that it evaluated. Intervals are 95%,
from resampling the utterances for both together. `--time` decodes a sample of the test part again.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from compare_in_noise import RESAMPLES
from tables import with_interval

from asr_fusion.report.finished_run import FinishedRun
from asr_fusion.scoring import Score, compare

TIMED_UTTERANCES = 40


def word_sums(score: Score) -> np.ndarray:
    """`[utterances, 4]`: errors, words, right words, and the confidences' cross entropy."""
    rows = []
    for id, pairs in score.alignments.items():
        right = np.array([it.kind == "correct" for it in pairs if it.hypothesis is not None], bool)
        words = score.hypotheses[id].words if len(right) else ()
        chances = np.array([word.confidence for word in words], float)
        entropy = -np.log(np.where(right, chances, 1 - chances).clip(1e-7)).sum()
        rows.append((score.utterances[id].errors, len(right), right.sum(), entropy))
    return np.array(rows)


def nce(sums: np.ndarray) -> np.ndarray:
    _, words, right, entropy = sums.T
    constant = right * np.log(right / words) + (words - right) * np.log1p(-right / words)
    return 1 + entropy / constant


def print_comparisons(run: FinishedRun, pairs: list[str]) -> None:
    print("| system | against | WER | fewer errors, % | p | NCE | higher NCE |")
    print("|---" * 7 + "|")
    for pair in pairs:
        names = pair.split(":")
        scores = [run.score(name) for name in names]
        own, other = map(word_sums, scores)
        draws = np.random.default_rng(0).multinomial(len(own), [1 / len(own)] * len(own), RESAMPLES)
        # The first row is the data as it is.
        own, other = (np.vstack([np.ones(len(own)), draws]) @ it for it in (own, other))
        fewer, higher = (
            with_interval(gains[0], np.percentile(gains[1:], [2.5, 97.5]), digits)
            for gains, digits in (
                (100 - 100 * own[:, 0] / other[:, 0], 1),
                (nce(own) - nce(other), 2),
            )
        )
        rates = " / ".join(f"{score.total.wer:.2f}" for score in scores)
        p_value = compare(*(score.samples for score in scores)).p_value
        cells = f"`{names[0]}`", f"`{names[1]}`", rates, fewer, f"{p_value:.3f}"
        print(f"| {' | '.join(cells)} | {scores[0].nce:.2f} / {scores[1].nce:.2f} | {higher} |")


def print_times(folder: Path, name: str) -> None:
    """CPU time. Features and adaptation are left out, and so is all that happens only once."""
    from asr_fusion.experiment.runs.export import splits_of_run
    from asr_fusion.experiment.runs.stored_run import StoredRun
    from asr_fusion.experiment.stages.combinations.mbr import MbrCombination

    run = StoredRun(folder)
    stage, test = run.stage(name, MbrCombination), splits_of_run(folder, {})["test"]
    first = len(test) // 2
    for sample in (test[:1], test[first : first + TIMED_UTTERANCES]):
        with run.dataset(sample) as data:
            for system in stage.of:
                system.search_scores(data)
            started = time.process_time()
            for system in stage.of:
                system.lattices(data)
            decoded = time.process_time()
            stage.transcribe(data)
            decoding, combining = decoded - started, time.process_time() - decoded
    seconds = sum(utterance.audio.duration for utterance in sample)
    print(
        f"{seconds:.0f} s of speech: decoding {decoding:.2f} s, combining {combining:.3f} s, "
        f"which is {combining / decoding:.1%}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("run", type=Path)
    parser.add_argument("pairs", nargs="*", metavar="A:B")
    parser.add_argument("--time", metavar="NAME", help="an mbr combination of the run")
    arguments = parser.parse_args()
    print_comparisons(FinishedRun(arguments.run), arguments.pairs)
    if arguments.time:
        print_times(arguments.run, arguments.time)

"""Times forward-backward against pomegranate and hmmlearn, on the same synthetic scores.

    pip install -e '.[benchmarks]'
    python benchmarks/forward_backward.py

It uses a GPU where there is one. hmmlearn always runs on the CPU.
"""

import math
import time
from collections.abc import Callable
from functools import partial

import click
import numpy as np
import torch
from hmmlearn.base import BaseHMM
from pomegranate.distributions import Normal
from pomegranate.hmm import DenseHMM
from torch import Tensor

from asr_fusion.hmm import Graph, forward_backward, viterbi

UTTERANCES, FRAMES, STATES = 256, 300, 100
SPARSE_UTTERANCES, SPARSE_STATES = 16, 3000

Job = Callable[[], Tensor]
Clock = Callable[[], float]


class GivenScores(BaseHMM):
    """An hmmlearn model whose observations are the log scores themselves."""

    def _compute_log_likelihood(self, X: np.ndarray) -> np.ndarray:
        return X


def left_to_right(states: int) -> Tensor:
    transitions = 0.7 * torch.eye(states) + 0.3 * torch.eye(states).roll(1, 1).triu()
    return transitions / transitions.sum(1, keepdim=True)


def sparse(states: int) -> Tensor:
    """A chain in which every third state also jumps to three random ones."""
    transitions = left_to_right(states)
    sources = torch.arange(2, states, 3).repeat(3)
    transitions[sources, torch.randint(states, sources.shape)] += 0.1
    return transitions / transitions.sum(1, keepdim=True)


def ours(scores: Tensor, transitions: Tensor, final: Tensor | None = None) -> Job:
    """Paths start in state 0 and, as hmmlearn knows nothing else, may by default end anywhere."""
    states = len(transitions)
    final = torch.ones(states) if final is None else final
    graph = Graph.from_dense(torch.eye(states)[0], transitions, final)
    return lambda: forward_backward(scores, [FRAMES] * len(scores), graph).log_likelihood


def pomegranate(scores: Tensor, transitions: Tensor) -> Job:
    """Its forward and backward passes alone: it is not asked for posteriors."""
    states = len(transitions)
    emissions = [Normal([0.0], [1.0], covariance_type="diag") for _ in range(states)]
    ends = torch.full((states,), 1 / states)
    model = DenseHMM(emissions, transitions, torch.eye(states)[0], ends).to(scores.device)

    def run() -> Tensor:
        forward = model.forward(emissions=scores)
        model.backward(emissions=scores)
        return forward[:, -1].logsumexp(1)

    return run


def hmmlearn(scores: Tensor, transitions: Tensor) -> Job:
    model = GivenScores(len(transitions), implementation="scaling")
    model.startprob_ = np.eye(len(transitions))[0]
    model.transmat_ = torch.nn.functional.normalize(transitions.double(), p=1).numpy()
    frames = scores.cpu().double().flatten(0, 1).numpy()
    return lambda: torch.tensor(model.score_samples(frames, [FRAMES] * len(scores))[0])


def timed(job: Job, repeats: int, clock: Clock) -> tuple[float, float]:
    """The fastest run's seconds, and the total log-likelihood, whose reading waits for a GPU."""
    fastest = math.inf
    for _ in range(repeats):
        started = clock()
        total = job().double().sum().item()
        fastest = min(fastest, clock() - started)
    return fastest, total


def report(clock: Clock, title: str, own: Job, peers: dict[str, tuple[Job, int]]) -> None:
    own()
    seconds, total = timed(own, 5, clock)
    print(f"{title}\n  {'asr_fusion':<18}{1000 * seconds:9.1f} ms")
    for name, (job, repeats) in peers.items():
        theirs, their_total = timed(job, repeats, clock)
        if not math.isclose(total, their_total, rel_tol=1e-4):
            raise SystemExit(f"{name} gives a log-likelihood of {their_total}, we give {total}")
        print(f"  {name:<18}{1000 * theirs:9.1f} ms{theirs / seconds:7.1f} times ours")


@click.command(help=__doc__)
@click.option("--device", default="cuda" if torch.cuda.is_available() else "cpu")
@click.option("--cpu-time", is_flag=True, help="One thread's CPU time, for a busy machine.")
def main(device: str, cpu_time: bool) -> None:
    if cpu_time:
        torch.set_num_threads(1)
    compare = partial(report, time.process_time if cpu_time else time.perf_counter)
    torch.manual_seed(0)
    print(f"device {device}, {torch.get_num_threads()} threads, float32 scores")
    scores, chain = 3 * torch.randn(UTTERANCES, FRAMES, STATES).to(device), left_to_right(STATES)
    compare(
        f"{UTTERANCES} x {FRAMES} frames x {STATES} left-to-right states",
        ours(scores, chain),
        {
            "pomegranate": (pomegranate(scores, chain), 5),
            "hmmlearn, scaled": (hmmlearn(scores, chain), 2),
        },
    )
    last = torch.eye(STATES)[-1]
    compare("the same, forced to end in the last state", ours(scores, chain, last), {})
    compare("the same, on scores 100 times as spread", ours(100 * scores, chain, last), {})
    graph = Graph.from_dense(torch.eye(STATES)[0], chain, last)
    compare("Viterbi", lambda: viterbi(scores, [FRAMES] * UTTERANCES, graph).score, {})

    wide, jumps = (
        3 * torch.randn(SPARSE_UTTERANCES, FRAMES, SPARSE_STATES).to(device),
        sparse(SPARSE_STATES),
    )
    compare(
        f"{SPARSE_UTTERANCES} x {FRAMES} frames x {SPARSE_STATES:,} states, "
        f"{int(jumps.count_nonzero()):,} arcs",
        ours(wide, jumps),
        {},
    )


if __name__ == "__main__":
    main()

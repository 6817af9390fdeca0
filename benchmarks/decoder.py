"""The decoder's real-time factor and memory with a large vocabulary and a bigram.

    python benchmarks/decoder.py [--words 5000]

Everything is synthetic: a random lexicon, Zipf-distributed sentences, random triphone ties, and
Gaussian scores of frames drawn from the model itself. So its error rate shows only that the search
works, and what the beam loses. Scores lie on a GPU where there is one; the search is on the CPU.
"""

import resource
import sys
import time
from itertools import pairwise

import click
import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr_fusion.corpus import Lexicon, NgramModel
from asr_fusion.features.clock import FRAMES_PER_SECOND
from asr_fusion.hmm import Decoder, DecodeWeights, Topology
from asr_fusion.scoring import count_errors

PHONES, FORMS_PER_SIDE, DIM = 40, 4, 39
WEIGHTS = DecodeWeights(lm_weight=12)

rng = np.random.default_rng(0)


def zipf(size: int) -> np.ndarray:
    shares = 1 / np.arange(2, size + 2)
    return shares / shares.sum()


def random_lexicon(size: int) -> Lexicon:
    """Frequent words are short, as in a real language."""
    spellings: dict[tuple[str, ...], None] = {}
    while len(spellings) < size:
        length = 2 + rng.poisson(0.5 * np.log(1 + len(spellings)))
        spellings[tuple(f"p{n}" for n in rng.choice(PHONES, length, p=zipf(PHONES)))] = None
    return Lexicon({f"w{rank}": (units,) for rank, units in enumerate(spellings)})


def random_sentences(words: int, count: int) -> list[list[str]]:
    """Ten words each. Half of the words are one of five that the word before prefers."""
    preferred = rng.choice(words, (words, 5), p=zipf(words))
    ranks = rng.choice(words, (10, count), p=zipf(words))
    for before, row in pairwise(ranks):
        follows = rng.random(count) < 0.5
        row[follows] = preferred[before, rng.integers(5, size=count)][follows]
    return [[f"w{rank}" for rank in sentence] for sentence in ranks.T]


def random_triphones(lexicon: Lexicon) -> Topology:
    """Each state has a form for each of a few random classes of left and of right neighbours."""
    topology = Topology.monophone(lexicon)
    units, states = len(topology.units), topology.num_pdfs
    left, right = rng.integers(FORMS_PER_SIDE, size=(2, units, states))
    forms = left[:, :, None] * FORMS_PER_SIDE + right.T[None]
    forms[:, : topology.unit_states[0]] = 0
    table = np.arange(states)[:, None] * FORMS_PER_SIDE**2 + forms
    return topology.with_context(torch.tensor(table).unique(return_inverse=True)[1])


def speak(sentence: list[str], topology: Topology, lexicon: Lexicon, means: Tensor) -> Tensor:
    """Scores `[T, P]`. A state's frames share much of their noise, as real ones do."""
    units = [0, 0, *(unit for word in sentence for unit in topology.spell(lexicon, word)[0]), 0, 0]
    pdfs = [pdf for i in range(len(units) - 2) for pdf in topology.unit_pdfs(*units[i : i + 3])]
    centres = means[pdfs] + 1.8 * torch.randn(len(pdfs), DIM)
    frames = centres.repeat_interleave(torch.tensor(rng.geometric(0.35, len(pdfs))), 0)
    return -(torch.cdist(frames + torch.randn_like(frames), means) ** 2) / 2


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


@click.command(help=__doc__)
@click.option("--words", default=5000, help="The size of the vocabulary.")
@click.option("--utterances", default=30)
@click.option("--device", default="cuda" if torch.cuda.is_available() else "cpu")
def main(words: int, utterances: int, device: str) -> None:
    torch.manual_seed(0)
    lexicon = random_lexicon(words)
    sentences = random_sentences(words, 30_000 + utterances)
    spoken, model = (
        sentences[:utterances],
        NgramModel.estimate(sentences[utterances:], 2, lexicon.pronunciations),
    )
    topology = random_triphones(lexicon)
    means = 0.6 * torch.randn(sum(topology.unit_states), DIM)[topology.pdf_monophone]
    means += 0.3 * torch.randn_like(means)
    parts = [speak(sentence, topology, lexicon, means) for sentence in spoken]
    scores, lengths = pad_sequence(parts, batch_first=True).to(device), [len(x) for x in parts]
    audio = sum(lengths) / FRAMES_PER_SECOND
    print(
        f"synthetic: {words:,} words, {len(model.ngrams):,} n-grams, "
        f"{topology.num_pdfs:,} tied states, {audio:.0f} s of scores"
    )

    # Compiles the kernels, so that neither the clock nor the memory figure sees that.
    Decoder(topology, lexicon, NgramModel.word_loop(["w0"])).decode(scores[:1], [9], WEIGHTS)
    before, started = peak_megabytes(), time.process_time()
    decoder = Decoder(topology, lexicon, model)
    print(f"set-up: {time.process_time() - started:.1f} s")
    print("call          beam   CPU seconds per second   WER %")
    for call, beam in ("best_words", decoder.beam), ("decode", decoder.beam), ("best_words", 16):
        decoder.beam, started = beam, time.process_time()
        found = getattr(decoder, call)(scores, lengths, WEIGHTS)
        factor = (time.process_time() - started) / audio
        texts = [[getattr(word, "text", word) for word in words] for words in found]
        print(
            f"{call:<12}{beam:6.0f}{factor:25.4f}{sum(map(count_errors, spoken, texts)).wer:8.1f}"
        )
    print(f"peak memory: {before:.0f} MB before the decoder, {peak_megabytes():.0f} MB with it")


if __name__ == "__main__":
    main()

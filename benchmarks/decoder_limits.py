"""The decoder's time and memory at the size of LibriSpeech's own language model.

    python benchmarks/decoder_limits.py [--words 200000] [--ngrams 100000000]

Everything is synthetic: a random lexicon, a random trigram, random triphone ties, and Gaussian
scores of frames drawn from the model itself. So its error rate shows only that the search works.
Scores lie on a GPU where there is one; the search is on the CPU.
"""

import resource
import sys
import time

import click
import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr_fusion.corpus import Lexicon, NgramModel
from asr_fusion.features.clock import FRAMES_PER_SECOND
from asr_fusion.hmm import Decoder, DecodeWeights, Topology
from asr_fusion.language.trie import NgramTrie, Nodes
from asr_fusion.scoring import count_errors

PHONES, FORMS_PER_SIDE, DIM = 40, 4, 39
TRIGRAMS_PER_BIGRAM, BACKOFF = 4, 0.3
WEIGHTS = DecodeWeights(lm_weight=12)

rng = np.random.default_rng(0)


def zipf(size: int) -> np.ndarray:
    shares = 1 / np.arange(2, size + 2)
    return shares / shares.sum()


def random_lexicon(size: int) -> Lexicon:
    """Frequent words are short, as in a real language."""
    spellings: dict[tuple[str, ...], None] = {}
    shares = zipf(PHONES)
    while len(spellings) < size:
        length = 2 + rng.poisson(0.5 * np.log(1 + len(spellings)))
        spellings[tuple(f"p{n}" for n in rng.choice(PHONES, length, p=shares))] = None
    return Lexicon({f"w{rank:06}": (units,) for rank, units in enumerate(spellings)})


def random_trigram(words: tuple[str, ...], ngrams: int) -> NgramModel:
    """Zipf-distributed unigrams. Every history prefers a few words, from all over the lexicon."""
    size = len(words)
    followers = max(1, round((ngrams / size - 1) / (1 + TRIGRAMS_PER_BIGRAM)))
    last_words, log_probs = [np.arange(-1, size)], [np.log(np.append(np.nan, zipf(size)))]
    for histories, count in (size, followers), (size * followers, TRIGRAMS_PER_BIGRAM):
        steps = rng.integers(1, size // count, (histories, count), np.int32)
        last_words.append(steps.cumsum(1, np.int32).ravel())
        log_probs.append(np.tile(np.log((1 - BACKOFF) * zipf(count), dtype=np.float32), histories))
    children = np.repeat([1, size, followers, TRIGRAMS_PER_BIGRAM], [1, 1, size, size * followers])
    nodes = Nodes(
        np.concatenate(last_words, dtype=np.int32),
        np.concatenate(log_probs, dtype=np.float32),
        children.cumsum(dtype=np.int32),
        np.full(len(children) - 1, np.log(BACKOFF), np.float32),
    )
    return NgramModel(3, NgramTrie(words, 3, nodes))


def random_sentence(trie: NgramTrie) -> list[str]:
    """Three of the model's trigrams."""
    sentence, nodes = [], trie.nodes
    for _ in range(3):
        node = 0
        for _ in range(3):
            children = np.arange(*nodes.first_child[node : node + 2])
            node = rng.choice(children, p=zipf(len(children)))
            sentence.append(trie.words[nodes.last_words[node]])
    return sentence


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
    centres = means[pdfs] + 1.4 * torch.randn(len(pdfs), DIM)
    frames = centres.repeat_interleave(torch.tensor(rng.geometric(0.35, len(pdfs))), 0)
    return -(torch.cdist(frames + torch.randn_like(frames), means) ** 2) / 2


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


@click.command(help=__doc__)
@click.option("--words", default=200_000)
@click.option("--ngrams", default=100_000_000)
@click.option("--utterances", default=10)
@click.option("--device", default="cuda" if torch.cuda.is_available() else "cpu")
def main(words: int, ngrams: int, utterances: int, device: str) -> None:
    torch.manual_seed(0)
    lexicon = random_lexicon(words)
    model = random_trigram(tuple(lexicon.pronunciations), ngrams)
    spoken = [random_sentence(model.trie) for _ in range(utterances)]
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
    Decoder(topology, lexicon, NgramModel.word_loop(spoken[0])).decode(scores[:1], [9], WEIGHTS)
    before, started = peak_megabytes(), time.process_time()
    decoder = Decoder(topology, lexicon, model)
    print(f"set-up: {time.process_time() - started:.1f} s")
    started = time.process_time()
    found = [[word.text for word in words] for words in decoder.decode(scores, lengths, WEIGHTS)]
    factor, errors = (time.process_time() - started) / audio, sum(map(count_errors, spoken, found))
    print(f"search: {factor:.3f} CPU seconds per second, {errors.wer:.1f}% WER")
    print(f"peak memory: {before:.0f} MB before the decoder, {peak_megabytes():.0f} MB with it")


if __name__ == "__main__":
    main()

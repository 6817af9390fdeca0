"""An isolated-word corpus, cut out of continuous speech by forced alignment."""

import json
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

import torch

from asr_fusion.audio.signals import Audio, Samples
from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.corpus import Corpus, Utterance
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.hmm import viterbi
from asr_fusion.language.arpa import END, NEVER, START
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel
from asr_fusion.transcripts.records import Seconds

logger = logging.getLogger(__name__)

# Kept on each side, as a boundary may be off by a frame or two and the onset tells letters apart.
_MARGIN = 0.02


@dataclass(frozen=True)
class ExcerptAudio:
    source: Audio
    start: Seconds
    end: Seconds

    def load(self, sample_rate: int) -> Samples:
        first, last = round(self.start * sample_rate), round(self.end * sample_rate)
        return self.source.load(sample_rate)[first:last]

    @property
    def duration(self) -> Seconds:
        return self.end - self.start

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of("excerpt", self.source.fingerprint, self.start, self.end)


def cut_out(
    aligner: System,
    words: Sequence[str],
    pronunciations: Mapping[str, Sequence[str]] | None = None,
    speakers: str = "*",
) -> Corpus:
    """The aligner's corpus as one utterance, "ID-POSITION", for each time one of `words` is said.

    Case does not matter. Its language model allows exactly one word. `pronunciations`, such as
    `{"E": ["Q IY"]}`, replace the lexicon's, and `speakers` is a pattern such as "f*".
    """
    corpus = aligner.context.require_corpus()
    chosen = _present_words(corpus, words)
    splits = {}
    for split in corpus.splits:
        data = aligner.context.dataset(split)
        kept = [u for u in data.utterances if fnmatchcase(u.speaker or u.id, speakers)]
        if not kept:
            raise InputError(f"excerpts.speakers: '{speakers}' matches nobody in the {split} set")
        times = _word_times(aligner, data)
        splits[split] = tuple(
            _excerpt(utterance, position, *span)
            for utterance in kept
            for position, span in enumerate(times[utterance.id])
            if utterance.words[position] in chosen
        )
        if not splits[split]:
            raise InputError(f"excerpts.words: none of them could be cut out of the {split} set")
    return replace(
        corpus,
        train=splits["train"],
        dev=splits["dev"],
        test=splits["test"],
        lexicon=_lexicon_of(chosen, corpus.lexicon, pronunciations or {}),
        language_model=_one_word_grammar(chosen),
        language_model_from_train=False,
    )


def _present_words(corpus: Corpus, words: Sequence[str]) -> list[str]:
    spoken = sorted({word for utterance in corpus.train for word in utterance.words})
    wanted = {word.casefold() for word in words}
    present = [word for word in spoken if word.casefold() in wanted]
    if missing := wanted - {word.casefold() for word in present}:
        instead = "" if present else f", so all its {len(spoken)} words are cut out"
        logger.warning(
            "%s has no %s in training%s", corpus.name, " ".join(sorted(missing)), instead
        )
    return present or spoken


def _lexicon_of(words: list[str], lexicon: Lexicon, given: Mapping[str, Sequence[str]]) -> Lexicon:
    by_word = {word.casefold(): variants for word, variants in given.items()}
    new = {
        word: tuple(tuple(variant.split()) for variant in by_word[word.casefold()])
        for word in words
        if word.casefold() in by_word
    }
    spellings = {word: lexicon.pronunciations[word] for word in words} | new
    return Lexicon(spellings, lexicon.whole_word and not new)


@torch.no_grad()
def _word_times(aligner: System, data: Dataset) -> dict[str, list[tuple[Seconds, Seconds]]]:
    """The start and end of each word. An utterance that cannot be aligned has none."""

    def build(folder: Path) -> None:
        scores, hmms = aligner.scores(data), aligner.hmms
        times = {}
        for index in scores.share(f"word times on {data.name}"):
            batch = scores[index]
            known = hmms.lexicon.pronunciations
            texts = [u.words if all(w in known for w in u.words) else () for u in batch.utterances]
            graphs = [hmms.compiler.training_graph(text) for text in texts]
            paths = viterbi(batch.values, batch.lengths, graphs).states
            for utterance, graph, path in zip(batch.utterances, graphs, paths, strict=True):
                times[utterance.id] = [(word.start, word.end) for word in graph.word_segments(path)]
        merged = {id: spans for part in aligner.ranks.gather(times) for id, spans in part.items()}
        if aligner.ranks.is_first:
            write_text(folder / "times.json", json.dumps(merged))

    folder = aligner.context.cache.folder(
        aligner.entry("word times", aligner.training_key, data), build
    )
    times = json.loads((folder / "times.json").read_bytes())
    if lost := sum(bool(u.words) and not times[u.id] for u in data.utterances):
        logger.warning("%d %s utterances cannot be aligned, and give no excerpts", lost, data.name)
    return times


def _excerpt(utterance: Utterance, position: int, start: Seconds, end: Seconds) -> Utterance:
    source = utterance.audio
    audio = ExcerptAudio(source, max(0, start - _MARGIN), min(source.duration, end + _MARGIN))
    id = f"{utterance.id}-{position + 1}"
    return replace(utterance, id=id, audio=audio, words=(utterance.words[position],))


def _one_word_grammar(words: Sequence[str]) -> NgramModel:
    share = -math.log(len(words))
    ngrams: dict[tuple[str, ...], tuple[float, float]] = {
        (START,): (NEVER, NEVER),
        (END,): (NEVER, 0.0),
    }
    for word in words:
        ngrams |= {(word,): (share, NEVER), (START, word): (share, 0.0), (word, END): (0.0, 0.0)}
    return NgramModel(2, ngrams)

"""Everything that is wrong with a corpus, found in one pass before training starts."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from asr_fusion.audio.signals import AudioArray
from asr_fusion.base.errors import InputError
from asr_fusion.base.progress import track
from asr_fusion.corpus.records import Corpus, Utterance
from asr_fusion.transcripts.records import Seconds

# Training holds a table of frames by states for each utterance; these keep it under 500 MB.
MAX_DURATION: Seconds = 120.0
MAX_STATES = 10_000

_FRAMES_PER_SECOND = 100
_WARNINGS_SHOWN = 10

logger = logging.getLogger(__name__)

Kind: TypeAlias = Literal[
    "unreadable audio",
    "silent audio",
    "too short",
    "too long",
    "unknown word",
    "no words",
    "shared speaker",
    "shared audio",
]
_HARMLESS_IN_TESTS = ("unknown word", "no words", "shared speaker", "shared audio")


@dataclass(frozen=True)
class Problem:
    """One fault. `utterance` is an id, or `None` if the fault lies with a whole speaker."""

    kind: Kind
    split: str
    utterance: str | None
    message: str

    @property
    def skipped(self) -> bool:
        """Whether training leaves the utterance out. Dev and test never lose one."""
        return self.split == "train" and self.utterance is not None

    @property
    def is_warning(self) -> bool:
        """Whether it only colours the results, and a sound corpus may well have it."""
        return not self.skipped and self.kind in _HARMLESS_IN_TESTS

    def __str__(self) -> str:
        place = f"{self.split} utterance {self.utterance}" if self.utterance else self.split
        return f"{place}: {self.message}"


def find_problems(corpus: Corpus, states_per_unit: int | None = None) -> list[Problem]:
    """Every problem of the corpus. All audio is decoded once, so call this before `add_noise`.

    An utterance is too short if it has fewer frames than its units times `states_per_unit`,
    which by default is the lexicon's usual number.
    """
    states_per_unit = states_per_unit or corpus.lexicon.usual_states
    problems = []
    located = [(split, u) for split, utterances in corpus.splits.items() for u in utterances]
    for split, utterance in track(located, "Checking the corpus"):
        faults = [
            *_audio_faults(utterance, corpus, states_per_unit),
            *_transcript_faults(utterance, corpus, states_per_unit, split),
        ]
        problems += [Problem(kind, split, utterance.id, message) for kind, message in faults]
    return problems + list(_leaks(corpus, _unreadable(problems)))


def skip_problems(corpus: Corpus, problems: Sequence[Problem]) -> Corpus:
    """The corpus without the training utterances that have a problem.

    Dev and test keep every utterance. Where one has no readable sound it gets a moment of silence,
    so that its words count as errors. One that is too long to decode raises `InputError`.
    """
    if refused := [p for p in problems if p.kind == "too long" and not p.skipped]:
        others = f" ({len(refused) - 1} more like it)" if len(refused) > 1 else ""
        raise InputError(f"{refused[0]}{others}")
    skipped = {problem.utterance for problem in problems if problem.skipped}
    train = tuple(utterance for utterance in corpus.train if utterance.id not in skipped)
    if not train:
        first = next((str(problem) for problem in problems if problem.skipped), "none is listed")
        raise InputError(f"no training utterance is usable; `asr-fusion check` lists why. {first}")
    unreadable = _unreadable(problems)
    silence = AudioArray(np.zeros(corpus.sample_rate // 4), corpus.sample_rate)

    def patched(split: str) -> tuple[Utterance, ...]:
        return tuple(
            replace(utterance, audio=silence) if (split, utterance.id) in unreadable else utterance
            for utterance in corpus.splits[split]
        )

    return replace(corpus, train=train, dev=patched("dev"), test=patched("test"))


def warn_of(problems: Sequence[Problem]) -> None:
    """Log every problem, but only the first few of a kind that is a mere warning."""
    seen: Counter[tuple[str, Kind]] = Counter()
    for problem in problems:
        seen[problem.split, problem.kind] += problem.is_warning
        if seen[problem.split, problem.kind] <= _WARNINGS_SHOWN:
            logger.warning(f"{problem}{' (left out of training)' if problem.skipped else ''}")
    for (split, kind), count in seen.items():
        if (more := count - _WARNINGS_SHOWN) > 0:
            logger.warning(
                f"{split}: {more} more of the kind '{kind}'; `asr-fusion check` lists all"
            )


def _unreadable(problems: Sequence[Problem]) -> set[tuple[str, str | None]]:
    return {(p.split, p.utterance) for p in problems if p.kind == "unreadable audio"}


def _unit_count(utterance: Utterance, corpus: Corpus) -> int:
    """The units on the shortest path through the words that the lexicon has."""
    known = corpus.lexicon.pronunciations
    return sum(min(map(len, known[word])) for word in utterance.words if word in known)


def _audio_faults(
    utterance: Utterance, corpus: Corpus, states_per_unit: int
) -> Iterator[tuple[Kind, str]]:
    try:
        duration = utterance.audio.duration
        if duration > MAX_DURATION:
            limit = f"the limit is {MAX_DURATION:.0f} s, so cut it into segments"
            yield "too long", f"lasts {duration:.0f} s; {limit}"
            return
        samples = utterance.audio.load(corpus.sample_rate)
    except InputError as error:
        yield "unreadable audio", str(error)
        return
    frames = int(len(samples) * _FRAMES_PER_SECOND / corpus.sample_rate + 0.5)
    states = max(_unit_count(utterance, corpus), 1) * states_per_unit
    if not frames:
        yield "unreadable audio", "holds less than one frame of audio; check the file and its times"
    elif frames < states:
        cause = "check that the audio and the transcript belong together"
        yield "too short", f"has {frames} frames for the {states} states of its words; {cause}"
    elif utterance.words and samples.min() == samples.max():
        yield "silent audio", "has words but no sound; check the file and corpus.channel"


def _transcript_faults(
    utterance: Utterance, corpus: Corpus, states_per_unit: int, split: str
) -> Iterator[tuple[Kind, str]]:
    known = corpus.lexicon.pronunciations
    if unknown := [f"'{word}'" for word in dict.fromkeys(utterance.words) if word not in known]:
        fix = (
            "add it or correct the transcript" if split == "train" else "it will count as an error"
        )
        yield "unknown word", f"the lexicon lacks {', '.join(unknown)}; {fix}"
    if not utterance.words:
        yield "no words", "its transcript is empty"
    if (
        split == "train"
        and (states := _unit_count(utterance, corpus) * states_per_unit) > MAX_STATES
    ):
        limit = f"the limit is {MAX_STATES}, so cut it into segments"
        yield "too long", f"its words have {states} states; {limit}"


def _leaks(corpus: Corpus, unreadable: set[tuple[str, str | None]]) -> Iterator[Problem]:
    """Speakers and recordings of train that are in dev or test too, and so flatter the results."""
    speakers = {utterance.speaker for utterance in corpus.train}
    sounds = {u.audio.fingerprint: u.id for u in corpus.train if ("train", u.id) not in unreadable}
    for split, utterances in (("dev", corpus.dev), ("test", corpus.test)):
        if shared := sorted({u.speaker for u in utterances if u.speaker and u.speaker in speakers}):
            names = ", ".join(shared[:10]) + (", ..." if len(shared) > 10 else "")
            message = (
                f"{len(shared)} of its speakers are in train too ({names}); expect more errors"
            )
            yield Problem("shared speaker", split, None, f"{message} on new voices")
        for u in utterances:
            if (split, u.id) not in unreadable and (twin := sounds.get(u.audio.fingerprint)):
                message = f"has the same audio as the training utterance {twin}"
                yield Problem("shared audio", split, u.id, message)

"""Which utterance gets which noise, after the Aurora corpora."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from asr_fusion.audio.noise.mixing import NoisyAudio
from asr_fusion.audio.noise.sources import Noise
from asr_fusion.base.errors import InputError
from asr_fusion.corpus.noise_sources import find_noise, noise_files
from asr_fusion.corpus.records import Corpus, Utterance
from asr_fusion.corpus.settings import parse_settings, require_at_least

_GENERATED_SEEN = ("babble", "band1000", "white")
_GENERATED_UNSEEN = ("band400", "pink", "siren")


@dataclass(frozen=True, kw_only=True)
class NoiseSettings:
    """Dev and test hold each utterance clean, and at each SNR with a seen and an unseen noise."""

    training: Literal["clean", "multi"] | None = None
    """With `None` there is no noise at all, unless a noise or a folder is named: then "multi"."""
    root: Path | None = None
    seen: tuple[str, ...] | None = None
    """The noises that multi-condition training uses."""
    unseen: tuple[str, ...] | None = None
    snrs: tuple[float, ...] = (20.0, 10.0, 0.0)
    train_snrs: tuple[float, ...] | None = None
    """With `None`, the `snrs` above 0 dB, unless `train_copies` needs them all."""
    train_copies: int | Literal["all"] = 1
    """In how many conditions multi-condition training holds each utterance."""
    full_cross: bool = False
    """Gives dev and test every utterance with every noise."""
    deal: Literal["speakers", "utterances"] = "speakers"
    """What gets a noise as a whole. A speaker needs several utterances in it to be adapted to."""

    def __post_init__(self) -> None:
        if self.train_copies != "all":
            require_at_least(self, "noise", {"train_copies": 1})
        for key, snrs in (("snrs", self.snrs), ("train_snrs", self.training_snrs)):
            if not snrs or not all(math.isfinite(snr) and abs(snr) <= 100 for snr in snrs):
                raise InputError(f"noise.{key} must list levels from -100 to 100 dB, like [20,10]")
        if shared := set(self.seen or ()) & set(self.unseen or ()):
            raise InputError(f"'{min(shared)}' is in both noise.seen and noise.unseen")

    @property
    def enabled(self) -> bool:
        return bool(self.training or self.root or self.seen or self.unseen)

    @property
    def training_snrs(self) -> tuple[float, ...]:
        if self.train_snrs is not None:
            return tuple(dict.fromkeys(self.train_snrs))
        # Speech that is drowned in noise blurs the models, and costs accuracy at all other levels.
        snrs = tuple(dict.fromkeys(self.snrs))
        mild = tuple(snr for snr in snrs if snr > 0)
        are_enough = self.train_copies == "all" or self.train_copies <= 1 + len(mild)
        return mild if mild and are_enough else snrs


def add_noise(corpus: Corpus, settings: NoiseSettings | Mapping[str, Any]) -> Corpus:
    """The corpus in noise. Nothing is mixed until an utterance is loaded.

    Noisy copies in dev and test have the id "ID@CONDITION". So do those in train, after the first.
    """
    if not isinstance(settings, NoiseSettings):
        settings = parse_settings(NoiseSettings, "noise", settings)
    if not settings.enabled:
        return corpus
    files = noise_files(settings.root) if settings.root else {}
    seen, unseen = _noise_sets(settings, list(files))
    snrs = tuple(dict.fromkeys(settings.snrs))

    def noises(names: Sequence[str], split: str) -> list[tuple[str, Noise]]:
        return [(name, find_noise(name, split, files, corpus.train)) for name in names]

    def in_all_conditions(split: str) -> tuple[Utterance, ...]:
        utterances = corpus.splits[split]
        sets = [[name] for name in seen + unseen] if settings.full_cross else [seen, unseen]
        dealt = [
            _deal(utterances, noises(names, split), snrs, settings.deal) for names in sets if names
        ]
        return sum(dealt, start=utterances)

    train = corpus.train
    if settings.training != "clean":
        if not seen:
            raise InputError("multi-condition training needs a noise in noise.seen")
        train = _multi_condition(train, noises(seen, "train"), settings)
    return replace(
        corpus, train=train, dev=in_all_conditions("dev"), test=in_all_conditions("test")
    )


def noisy_copies(
    utterances: Sequence[Utterance], noise: str, snrs: Sequence[float], root: Path | None = None
) -> tuple[Utterance, ...]:
    """All `utterances` at the first SNR, then all at the next, with the ids "ID@CONDITION".

    `noise` is a generated one or a file in `root`. Its training stretch is used.
    """
    source = find_noise(noise, "train", noise_files(root) if root else {}, utterances)
    return _deal(utterances, [(noise, source)], snrs, "utterances")


def split_condition(condition: str) -> tuple[str, float | None]:
    """The noise and the SNR of a condition: ("street", 10.0), or ("clean", None)."""
    match = re.fullmatch(r"(.+)_(-?[\d.]+)dB", condition)
    return (match[1], float(match[2])) if match else (condition, None)


def _noise_sets(settings: NoiseSettings, files: list[str]) -> tuple[list[str], list[str]]:
    """The names of the seen and the unseen noises."""
    seen, unseen = settings.seen, settings.unseen
    named = {*(seen or ()), *(unseen or ())}
    others = [name for name in files if name not in named]
    if not files:
        seen = tuple(n for n in _GENERATED_SEEN if n not in named) if seen is None else seen
        unseen = tuple(n for n in _GENERATED_UNSEEN if n not in named) if unseen is None else unseen
    elif seen is None and unseen is None:
        seen, unseen = tuple(others[0::2]), tuple(others[1::2])
    elif seen is None:
        seen = tuple(others)
    elif unseen is None or named.isdisjoint(files):
        unseen = (*(unseen or ()), *others)
    return list(dict.fromkeys(seen or ())), list(dict.fromkeys(unseen or ()))


def _turns(utterances: Sequence[Utterance], deal: str, conditions: int) -> list[int]:
    """For each utterance its turn in a round over `conditions`, which a speaker's share.

    Speakers too few to fill the round take several turns each.
    """
    owners = [
        index if deal == "utterances" or utterance.speaker is None else utterance.speaker
        for index, utterance in enumerate(utterances)
    ]
    each = math.ceil(conditions / max(1, len(set(owners))))
    met: Counter[int | str] = Counter()
    numbers: dict[tuple[int | str, int], int] = {}
    turns = []
    for owner in owners:
        turns.append(numbers.setdefault((owner, met[owner] % each), len(numbers)))
        met[owner] += 1
    return turns


def _deal(
    utterances: Sequence[Utterance],
    noises: Sequence[tuple[str, Noise]],
    snrs: Sequence[float],
    deal: str,
) -> tuple[Utterance, ...]:
    """Each utterance once per SNR, always with the same one of the noises."""
    turns = _turns(utterances, deal, len(noises))
    return tuple(
        _noisy_copy(utterance, *noises[turn % len(noises)], snr)
        for snr in snrs
        for turn, utterance in zip(turns, utterances, strict=True)
    )


def _multi_condition(
    utterances: Sequence[Utterance], noises: Sequence[tuple[str, Noise]], settings: NoiseSettings
) -> tuple[Utterance, ...]:
    """Utterances dealt evenly over the noises, and over clean speech and the SNRs."""
    levels = (None, *settings.training_snrs)
    copies = len(levels) if settings.train_copies == "all" else settings.train_copies
    if copies > len(levels):
        raise InputError(f"noise.train_copies is at most {len(levels)}: clean and once per SNR")
    turns = _turns(utterances, settings.deal, len(levels) * len(noises))
    dealt = []
    for copy in range(copies):
        for turn, utterance in zip(turns, utterances, strict=True):
            snr = levels[(turn + copy * len(levels) // copies) % len(levels)]
            name, noise = noises[(turn // len(levels) + copy) % len(noises)]
            version = utterance if snr is None else _noisy_copy(utterance, name, noise, snr)
            suffix = f"@{version.condition}" if copy else ""
            dealt.append(replace(version, id=utterance.id + suffix))
    return tuple(dealt)


def _noisy_copy(utterance: Utterance, name: str, noise: Noise, snr: float) -> Utterance:
    condition = f"{name}_{snr:g}dB"
    id = f"{utterance.id}@{condition}"
    audio = NoisyAudio(utterance.audio, noise, snr, seed=id)
    return replace(utterance, id=id, audio=audio, condition=condition)

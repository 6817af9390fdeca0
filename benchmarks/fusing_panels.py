"""The sets of systems that the rankers of `fuse` are trained on, and that `fuse` is measured on."""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from random import Random
from typing import Self

from asr_fusion.transcripts import Transcripts, read_with_references

DATA = Path(os.environ.get("ASR_FUSION_DATA", "data"))
MODERN = ("librispeech", "earnings22")
CORPORA = (*MODERN, "earnings21", "crowdspeech")

_SIZES = [2] * 16 + [3] * 18 + [4] * 6 + [5] * 4 + [6, 7, 8, 10, 13, 17]
_FAMILIES = 6
_EXCERPTS = 150
_CROWD_UTTERANCES = 400


@dataclass(frozen=True, eq=False)
class Panel:
    corpus: str
    name: str
    references: Transcripts
    systems: Mapping[str, Transcripts]

    def of(self, name: str, systems: Collection[str]) -> Self:
        return replace(self, name=name, systems={it: self.systems[it] for it in systems})

    def on(self, ids: Collection[str]) -> Self:
        systems = {name: _only(it, ids) for name, it in self.systems.items()}
        present = {name: it for name, it in systems.items() if it}
        return replace(self, references=_only(self.references, ids), systems=present)


@cache
def modern(corpus: str, split: str) -> Panel:
    folder = DATA / "modern" / corpus / split
    paths = [path for path in sorted(folder.glob("*.txt")) if path.stem != "reference"]
    return Panel(corpus, "all", *read_with_references(folder / "reference.txt", paths))


def earnings21(split: str, call: str | None = None) -> Panel:
    def path(folder: Path) -> Path:
        return next(folder.glob(f"{call}.*")) if call else folder

    root = DATA / "earnings21" / split
    folders = [it for it in sorted(root.iterdir()) if it.name != "reference"]
    references, systems = read_with_references(path(root / "reference"), map(path, folders))
    names = [folder.name for folder in folders]
    return Panel("earnings21", "all", references, dict(zip(names, systems.values(), strict=True)))


def crowdspeech(split: str) -> Panel:
    folder = DATA / "crowdspeech"
    found = read_with_references(folder / f"{split}.reference.txt", [folder / f"{split}.csv"])
    return Panel("crowdspeech", split, *found)


def standard(corpus: str, split: str) -> list[Panel]:
    """The four sets of today's recognisers that the figures are given for."""
    everyone = modern(corpus, split)
    whisper = "whisper-large-v3" if corpus == "librispeech" else "whisper-large-v3-turbo"
    cloud = ["assemblyai-universal", "deepgram-nova-3", "openai-gpt-4o-transcribe"]
    return [
        everyone.of("open3", ["parakeet-v2", "apple-speechanalyzer", whisper]),
        everyone.of("cloud3", cloud),
        everyone.of("two", [whisper, "parakeet-v2"]),
        everyone,
    ]


def for_training(corpus: str, without: Collection[str] = ()) -> Iterator[Panel]:
    """Mixed subsets from the splits for fitting. No system's name holds any of `without`."""
    random = Random(corpus)
    if corpus in MODERN:
        if not without:
            yield from standard(corpus, "fit")
        yield from _mixes(modern(corpus, "fit"), without, random)
    elif corpus == "earnings21":
        for path in sorted((DATA / corpus / "train" / "reference").iterdir()):
            call = earnings21("train", path.stem)
            yield call.of("mix", random.sample(sorted(call.systems), random.choice([2, 3, 4, 6])))
    else:
        for split in ("dev-clean", "dev-other"):
            crowd = crowdspeech(split)
            for _ in range(4):
                yield crowd.on(set(random.sample(sorted(crowd.references), _CROWD_UTTERANCES)))


def _mixes(everyone: Panel, without: Collection[str], random: Random) -> Iterator[Panel]:
    names = [name for name in sorted(everyone.systems) if not any(it in name for it in without)]
    for size in _SIZES:
        yield everyone.of("mix", random.sample(names, min(size, len(names))))
    whispers = [name for name in names if "whisper" in name]
    others = [name for name in names if name not in whispers]
    for number in range(_FAMILIES if whispers else 0):
        family = random.sample(whispers, 2 + number % 4)
        yield everyone.of("family", family + random.sample(others, 1 + number % 3))
    # Many people bring a few sentences, from which no system's habits can be told.
    ids = sorted(everyone.references)
    for _ in range(_EXCERPTS):
        first, size = random.randrange(len(ids) - 30), random.choice([1, 2, 4, 10, 30])
        few = everyone.of("excerpt", random.sample(names, random.choice([2, 3, 3, 4, 5])))
        yield few.on(ids[first : first + size])


def _only(transcripts: Transcripts, ids: Collection[str]) -> Transcripts:
    return {id: transcripts[id] for id in sorted(ids) if id in transcripts}

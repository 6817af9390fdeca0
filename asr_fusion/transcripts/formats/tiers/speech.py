"""Which tiers hold the speech, and whose it is. Their names tell, as in `Ann - words` or `tx@A`."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.turns import Turn, recording
from asr_fusion.transcripts.records import Transcript


class Kind(IntEnum):
    """What a tier holds, from the best source of words to the worst."""

    WORDS = 0
    SENTENCES = 1
    UNKNOWN = 2
    REMARKS = 3
    PHONES = 4


_KINDS = {
    Kind.REMARKS: "translations?|ft|gloss(?:es)?|ge|gls|notes?|comments?|pos|ps|mb|morph(?:eme)?s?"
    "|ref|gestures?|gaze|tones?|noises?|events?|topics?|lemmas?",
    Kind.WORDS: "words?|wd|wrd|ort|mots?|palabras?|tokens?",
    Kind.PHONES: "phon(?:e|eme|etic)?s?|syl(?:lable)?s?|units|mau|kan|mas|ipa",
    Kind.SENTENCES: "sentences?|utt(?:erance)?s?|phrases?|transcript(?:ion)?s?|text|txt?|speech"
    "|ortho(?:graphy|graphic)?|turns?|lines?|segments?|default",
}
_PATTERNS = {
    kind: re.compile(rf"(?<![^\W_])(?:{names})(?![^\W_])", re.IGNORECASE)
    for kind, names in _KINDS.items()
}
_SILENCE = frozenset({"sil", "sp", "<sil>", "<eps>", "<p:>", "{sl}"})
_NEARLY_ALL = 0.8


class Tier(NamedTuple):
    name: str
    turns: list[Turn]
    participant: str | None = None
    is_dependent: bool = False

    @property
    def kind(self) -> Kind:
        if self.name.lower() in ("speaker", "speakers"):
            return Kind.REMARKS
        named = (kind for kind, pattern in _PATTERNS.items() if pattern.search(self.name))
        return next(named, Kind.REMARKS if self.is_dependent else Kind.UNKNOWN)

    @property
    def speaker(self) -> str | None:
        name = self.name
        for pattern in _PATTERNS.values():
            name = pattern.sub("", name)
        return self.participant or name.strip(" -_@:.()[]") or None

    @property
    def size(self) -> int:
        return sum(len(turn.text.split()) for turn in self.turns)


def speech_of(source: Source, tiers: Sequence[Tier]) -> Transcript:
    """Each speaker's best tier, with the turns of all in the order in which they were spoken."""
    tiers = [tier for tier in tiers if tier.size]
    by_speaker: dict[str | None, list[Tier]] = {}
    for tier in tiers:
        if tier.kind < Kind.REMARKS:
            by_speaker.setdefault(tier.speaker, []).append(tier)
    if tiers and not by_speaker:
        raise InputError(f"{source.path}: no tier seems to hold speech. Name one 'words'")
    best = {speaker: _best(own) for speaker, own in by_speaker.items()}
    shared = best.pop(None, [])
    chosen = [tier for own in best.values() for tier in own]
    # A tier that names no speaker holds everyone's words, unless it holds far fewer.
    if shared and min(tier.kind for tier in shared) < min((t.kind for t in chosen), default=9):
        covers = sum(t.size for t in shared) >= _NEARLY_ALL * sum(t.size for t in chosen)
        chosen = shared if covers else chosen + shared
    read = set(map(id, chosen))
    unread = [tier.name for tier in tiers if id(tier) not in read and tier.kind != Kind.PHONES]
    source.warn_of_unread("tiers that seem to repeat or annotate the speech", unread)
    turns = [turn for tier in chosen for turn in _said(tier)]
    return recording(source, sorted(turns, key=lambda turn: turn.start or 0.0))


def _best(tiers: list[Tier]) -> list[Tier]:
    """The tiers of the best kind, passing over one that was left half done."""
    fullest = max((tier.size for tier in tiers if tier.kind < Kind.UNKNOWN), default=0)
    sizes = {kind: sum(tier.size for tier in tiers if tier.kind == kind) for kind in Kind}
    kind = min(kind for kind, size in sizes.items() if size and size >= _NEARLY_ALL * fullest)
    return [tier for tier in tiers if tier.kind == kind]


def _said(tier: Tier) -> list[Turn]:
    speaker = tier.speaker
    return [
        turn._replace(speaker=speaker)
        for turn in tier.turns
        if turn.text.strip() and turn.text.strip() not in _SILENCE
    ]

"""Putting transcripts, their doubts and their sound into one file."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asr_fusion.fusion.words.doubts import Doubt
from asr_fusion.report.pages import write_page
from asr_fusion.report.review import clips
from asr_fusion.report.review.layout import glued_words, paragraphs_of
from asr_fusion.transcripts.records import Transcript

if TYPE_CHECKING:
    from asr_fusion.audio.files import AudioFile

MARKED_PERCENT = 10


def write_review(
    path: Path,
    transcripts: Mapping[str, Transcript],
    doubts: Mapping[str, Sequence[Doubt]],
    recordings: Mapping[str, "AudioFile"] | None = None,
    name: str = "transcript",
) -> None:
    """Write a page that needs no other file and no network.

    A transcript's doubts are in order and do not overlap. `recordings` go by a transcript's id,
    or by the recording that its segment names. `name` is the stem of the file that the page saves.
    """
    said = (rival.systems for found in doubts.values() for d in found for rival in d.rivals)
    systems = {system: index for index, system in enumerate(sorted(set().union(*said)))}
    described = [_describe(item, doubts.get(id, ()), systems) for id, item in transcripts.items()]
    sounds = clips.sounds_of(transcripts, recordings or {})
    for id, description in zip(transcripts, described, strict=True):
        if sound := sounds.get(id):
            description["sound"] = {"start": sound.start, "duration": sound.duration}
    numbers = {id: number for number, id in enumerate(transcripts)}
    encoded = {
        f"clip-{numbers[id]}-{index}": clip
        for (id, index), clip in clips.encode_clips(transcripts, doubts, sounds).items()
    }
    content = {
        "name": name,
        "fingerprint": _fingerprint(described),
        "share": MARKED_PERCENT,
        "clip_seconds": clips.CLIP,
        "context_seconds": clips.CONTEXT,
        "systems": list(systems),
        "transcripts": described,
    }
    summary = _summary(described, len(systems))
    write_page(Path(path), "review/page.html", content=content, clips=encoded, summary=summary)


def _describe(
    transcript: Transcript, doubts: Sequence[Doubt], systems: Mapping[str, int]
) -> dict[str, Any]:
    """What the page's script needs. A column that holds nothing is None."""
    words, segment = transcript.words, transcript.segment
    speakers = [word.speaker for word in words]
    span = _numbers([segment.start, segment.end]) if segment else None
    is_channel = segment and transcript.id == f"{segment.recording}-{segment.channel}"
    return {
        "id": transcript.id,
        "channel": segment.channel if segment and is_channel else None,
        "speaker": transcript.speaker,
        "span": span if span and None not in span else None,
        "words": transcript.tokens,
        "glued": glued_words(transcript.tokens),
        "starts": _numbers(word.start for word in words),
        "ends": _numbers(word.end for word in words),
        "confidences": _numbers(word.confidence for word in words),
        "speakers": speakers if any(speakers) else None,
        "paragraphs": [
            paragraph._asdict() | {"start": _number(paragraph.start)}
            for paragraph in paragraphs_of(transcript, doubts)
        ],
        "doubts": [_describe_doubt(doubt, systems) for doubt in doubts],
    }


def _describe_doubt(doubt: Doubt, systems: Mapping[str, int]) -> dict[str, Any]:
    rivals = [
        {
            "text": rival.text,
            "systems": [systems[system] for system in rival.systems],
            "probability": _number(rival.probability),
        }
        for rival in doubt.rivals
    ]
    risk = _number(doubt.risk) or 0
    return {"first": int(doubt.first), "last": int(doubt.last), "risk": risk, "rivals": rivals}


def _number(value: float | None) -> float | None:
    return round(float(value), 6) if value is not None and math.isfinite(value) else None


def _numbers(values: Iterable[float | None]) -> list[float | None] | None:
    numbers = list(map(_number, values))
    return None if numbers.count(None) == len(numbers) else numbers


def _fingerprint(described: Sequence[Mapping[str, Any]]) -> str:
    """Names the corrections in the browser's storage. They fit any page with these stretches."""
    stretches = [
        [item["id"], item["words"], [(doubt["first"], doubt["last"]) for doubt in item["doubts"]]]
        for item in described
    ]
    return hashlib.sha256(json.dumps(stretches).encode()).hexdigest()[:32]


def _summary(described: Sequence[Mapping[str, Any]], systems: int) -> str:
    words = sum(len(item["words"]) for item in described)
    parts = [f"{words:,} word{'s' * (words != 1)}"]
    if len(described) > 1:
        parts.append(f" in {len(described):,} transcripts")
    if systems > 1:
        parts.append(f", fused from {systems:,} systems")
    return "".join(parts) + ". Pick a reading at each mark, or click any word to correct it."

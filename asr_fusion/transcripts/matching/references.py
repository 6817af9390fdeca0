"""Finding which hypothesis words belong to which reference."""

from collections.abc import Collection
from dataclasses import replace

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.matching.cutting import cut
from asr_fusion.transcripts.matching.ids import name_channels_alike, recording_of, same_channels
from asr_fusion.transcripts.matching.segments import (
    is_ignored,
    is_segment,
    joined,
    mix_channels,
    segments_by_channel,
)
from asr_fusion.transcripts.records import Transcript, Transcripts


def match_references(
    references: Transcripts, hypotheses: Transcripts, inexact: Collection[str] = ()
) -> tuple[dict[str, Transcript], dict[str, Transcript]]:
    """The references to be scored, and the hypotheses under their ids.

    Where the references are segments of recordings (STM), the hypotheses are cut to suit: see
    `cutting.cut`, also for `inexact`. Segments marked `IGNORE_TIME_SEGMENT_IN_SCORING` are dropped
    with their words.
    Where a reference is a whole recording, the hypotheses' segments of it are joined.
    An id that the references lack is an error. An utterance with no hypothesis stays absent.
    """
    hypotheses = _in_case_of(references, hypotheses)
    if not hypotheses.keys() <= references.keys():
        hypotheses = _in_case_of(references, _joined_as(references, hypotheses))
        hypotheses = _cut_as(references, hypotheses, inexact)
    if unknown := [id for id in hypotheses if id not in references]:
        others = f" and {len(unknown) - 1} more" if len(unknown) > 1 else ""
        example = f", whose ids look like '{next(iter(references))}'" if references else ""
        raise InputError(
            f"the id '{unknown[0]}'{others} cannot be found in the references{example}. "
            "Correct the id, or remove the utterance"
        )
    scored = {id: item for id, item in references.items() if not is_ignored(item)}
    return scored, {id: hypotheses[id] for id in scored if id in hypotheses}


def _in_case_of(references: Transcripts, hypotheses: Transcripts) -> Transcripts:
    """The hypotheses, with ids that differ from a reference's only in case spelled as there."""
    if hypotheses.keys() <= references.keys():
        return hypotheses
    spellings: dict[str, list[str]] = {}
    for id in references:
        spellings.setdefault(id.lower(), []).append(id)
    result = dict(hypotheses)
    for id in hypotheses.keys() - references.keys():
        known = spellings.get(id.lower(), [])
        if len(known) == 1 and known[0] not in result:
            result[known[0]] = replace(result.pop(id), id=known[0])
    return result


def _joined_as(references: Transcripts, hypotheses: Transcripts) -> Transcripts:
    """The hypotheses, with no segments or channels where the references have none."""
    whole = {id: item for id, item in references.items() if not is_segment(item)}
    strays = {recording_of(item).lower() for id, item in hypotheses.items() if id not in references}
    recordings = strays & {recording_of(item).lower() for item in whole.values()}
    if not recordings:
        return hypotheses
    mixed = recordings & {id.lower() for id, item in whole.items() if item.segment is None}
    return name_channels_alike([whole, mix_channels(joined(hypotheses, recordings), mixed)])[1]


def _cut_as(
    references: Transcripts, hypotheses: Transcripts, inexact: Collection[str]
) -> Transcripts:
    """The hypotheses, in the references' segments wherever they have other parts than those."""
    recordings = segments_by_channel(references)
    parts: dict[str, dict[str, list[Transcript]]] = {}
    for item in hypotheses.values():
        recording = recording_of(item).lower()
        if recording in recordings:
            channel = item.segment.channel.lower() if item.segment else ""
            parts.setdefault(recording, {}).setdefault(channel, []).append(item)
    result = dict(hypotheses)
    for recording, by_channel in parts.items():
        channels = recordings[recording]
        names = same_channels(by_channel, channels)
        if len(by_channel) == len(channels) == 1:
            names = dict(zip(by_channel, channels, strict=True))
        for channel, name in names.items():
            if any(item.id not in references for item in by_channel[channel]):
                for item in by_channel[channel]:
                    del result[item.id]
                result |= cut(by_channel[channel], channels[name], inexact)
        if by_channel.keys() == {""} and not names:
            raise InputError(
                f"'{by_channel[''][0].id}' has no channels, and its references have "
                f"{len(channels)}. Give a CTM that names them, or references of one channel"
            )
    return result

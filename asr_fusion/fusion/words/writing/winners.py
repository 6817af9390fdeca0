"""From each slot's winner to transcripts, with times that never run backwards."""

from itertools import compress, pairwise

import numpy as np

from asr_fusion.fusion.words.network.arrays import offsets_of, row_means, with_nones
from asr_fusion.fusion.words.network.participation import Systems
from asr_fusion.fusion.words.network.slots import NO_WORD, WordNetwork
from asr_fusion.fusion.words.network.speakers import voted_speakers
from asr_fusion.fusion.words.writing.forms import rejoined, written_forms
from asr_fusion.transcripts.records import Transcript, WordColumns, columns_of, from_columns


def transcripts_of(
    network: WordNetwork, tokens: np.ndarray, confidences: np.ndarray
) -> dict[str, Transcript]:
    """The transcripts that choose `tokens [slots]`, with `confidences [slots]`."""
    spoken = tokens != NO_WORD
    spans = list(pairwise(offsets_of(spoken)[network.offsets].tolist()))
    voted = network.tokens[spoken] == tokens[spoken, None]
    starts, ends = (_mean_time(times[spoken], voted) for times in (network.starts, network.ends))
    if not np.isnan(starts).all():
        for first, last in spans:
            _put_in_order(starts[first:last], ends[first:last])
    speakers = voted_speakers(network)
    texts, touches = written_forms(network, tokens)
    words = WordColumns(
        texts,
        with_nones(starts.round(3)),
        with_nones(ends.round(3)),
        confidences[spoken].clip(0, 1).round(4).tolist(),
        speakers and list(compress(speakers, spoken.tolist())),
    )
    return {
        id: from_columns(id, rejoined(words.between(first, last), touches[first:last]))
        for id, (first, last) in zip(network.ids, spans, strict=True)
    }


def with_origins(combined: dict[str, Transcript], systems: Systems) -> dict[str, Transcript]:
    """Each transcript with the segment that the first system, by name, gives it.

    So too its speaker, unless the speakers of its words were voted on.
    """
    inputs = [it for name in sorted(systems, reverse=True) for it in systems[name].values()]
    speakers = {it.id: it.speaker for it in inputs if it.speaker is not None}
    segments = {it.id: it.segment for it in inputs if it.segment is not None}
    result = {}
    for id, item in combined.items():
        words, speaker = columns_of(item), speakers.get(id)
        if speaker and words.speakers and any(words.speakers):
            speaker = words.speakers[0] if len(set(words.speakers)) == 1 else None
        result[id] = from_columns(id, words, speaker, segments.get(id))
    return result


def _mean_time(times: np.ndarray, voted: np.ndarray) -> np.ndarray:
    """The mean over the winner's voters, or over the whole slot if none of them has a time."""
    of_voters = row_means(np.where(voted, times, np.nan))
    return np.where(np.isnan(of_voters), row_means(times), of_voters)


def _put_in_order(starts: np.ndarray, ends: np.ndarray) -> None:
    """Keep the most times that are in order, and place the other words between them.

    Formats such as CTM are sorted by time when read, so a stray time would move its word.
    """
    from asr_fusion.fusion.words.network.kernels import longest_rising

    known = np.flatnonzero(~np.isnan(starts))
    if len(known) == 0:
        return
    ranks = starts[known].argsort(kind="stable").argsort()
    trusted = known[longest_rising(ranks)]
    guessed = np.ones(len(starts), bool)
    guessed[trusted] = False
    last_end = np.fmax(ends[trusted[-1]], starts[trusted[-1]])
    starts[:] = np.interp(
        np.arange(len(starts)),
        np.append(trusted, trusted[-1] + 1),
        np.append(starts[trusted], last_end),
    )
    ends[guessed] = np.append(starts[1:], starts[-1])[guessed]
    np.fmax(ends, starts, out=ends)

"""Running a recogniser over recordings of any length."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.pauses import cut_at_pauses
from asr_fusion.audio.signals import Audio, AudioArray
from asr_fusion.base.progress import progress_bar
from asr_fusion.listening.models import SpeechModel
from asr_fusion.pretrained.voice_activity import speech_spans
from asr_fusion.transcripts.records import Seconds, Transcript, Word


def transcribe(model: SpeechModel, recordings: Mapping[str, AudioFile]) -> dict[str, Transcript]:
    """Each recording's words, timed from the start of its file."""
    transcripts = {}
    total = sum(recording.duration for recording in recordings.values())
    with progress_bar(f"recognise with {model.name}", total) as advance:
        for id, recording in recordings.items():
            words = words_in(model, recording, recording.start, advance)
            transcripts[id] = Transcript(id, tuple(words))
    return transcripts


def words_in(
    model: SpeechModel,
    audio: AudioFile | AudioArray,
    offset: Seconds = 0.0,
    advance: Callable[[float], None] = lambda _: None,
) -> Iterator[Word]:
    """What is said in `audio`, whose start is at the time `offset`."""
    for start, piece in cut_at_pauses(audio, model.longest_piece):
        yield from _spoken_words(model, piece, offset + start)
        advance(piece.duration)


def _spoken_words(model: SpeechModel, piece: Audio, offset: Seconds) -> Iterator[Word]:
    """Without the words that the model makes of silence, noise or music."""
    spans = speech_spans(piece)
    for word in model.words(piece) if spans else ():
        if word.start is None or word.end is None:
            yield word
        elif any(start <= word.end and word.start <= end for start, end in spans):
            times = (round(offset + min(t, piece.duration), 3) for t in (word.start, word.end))
            yield replace(word, start=next(times), end=next(times))

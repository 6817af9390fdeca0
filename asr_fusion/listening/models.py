"""What listening asks of a model, be it someone else's or a run of ours."""

from collections.abc import Sequence
from typing import Protocol

from torch import Tensor

from asr_fusion.audio.signals import Audio
from asr_fusion.hmm.compiler import TranscriptGraph
from asr_fusion.transcripts.records import Seconds, Word


class SpeechModel(Protocol):
    name: str
    longest_piece: Seconds

    def words(self, piece: Audio) -> list[Word]:
        """Its own reading, timed from the start of the piece. It is cached on disk."""


class AcousticModel(SpeechModel, Protocol):
    score_scale: float
    """Brings a difference of log likelihoods to the scale of log probabilities."""

    def scores(self, piece: Audio) -> Tensor:
        """Log scores `[frames, pdfs]`, with frames spread evenly over the piece."""

    def spell(self, text: str) -> list[str]:
        """Lower-case words as the model knows them. They hold `UNKNOWN` where it does not."""

    def graph(self, words: Sequence[str], lenient: bool = False) -> TranscriptGraph | None:
        """All ways to say the spelled `words`, or None if one of them has none.

        `lenient` asks to let other speech pass between the words, if the model can.
        """

"""The part of `fit` that is for `fuse`: how far to trust the evidence, and each system."""

from dataclasses import replace
from pathlib import Path

from asr_fusion.fusing.sources import evidence_from, recordings_in
from asr_fusion.fusion.words.fitting import FitResult
from asr_fusion.fusion.words.fusing import Fuser
from asr_fusion.fusion.words.network.participation import Systems
from asr_fusion.fusion.words.ranking.tailoring import fit_weights
from asr_fusion.fusion.words.voting.combiner import Combiner
from asr_fusion.transcripts import Transcripts


class Tailor:
    """It opens the models at once, so that a mistake shows before any fitting."""

    def __init__(
        self,
        references: Transcripts,
        language_model: str | None,
        audio: Path | None,
        acoustic_model: str | None,
    ) -> None:
        recordings = recordings_in(audio, references, needed=bool(acoustic_model))
        if recordings:
            from asr_fusion.fusing.sound import DEFAULT_ACOUSTIC_MODEL

            acoustic_model = acoustic_model or DEFAULT_ACOUSTIC_MODEL
        self._evidence, _ = evidence_from(language_model, acoustic_model, recordings)
        self._references, self._names = references, (language_model, acoustic_model)

    def fit(self, result: FitResult, systems: Systems) -> Combiner:
        """The combiner of `result`, with weights for `fuse` and the names of their models."""
        verdict, _ = Fuser(self._evidence).weigh(systems)
        weights = None
        if len(verdict.rivals):
            weights = fit_weights(verdict, result.held_out, self._references)
        language_model, acoustic_model = map(_lasting, self._names)
        return replace(
            result.combiner,
            fusing_weights=weights,
            language_model=language_model,
            acoustic_model=acoustic_model,
        )


def _lasting(name: str | None) -> str | None:
    """A folder is remembered so that it is found from any other."""
    if name and (folder := Path(name).expanduser()).is_dir():
        return str(folder.resolve())
    return name

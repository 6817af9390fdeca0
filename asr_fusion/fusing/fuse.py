"""`asr_fusion.fuse`: read the inputs, gather the evidence, fuse, and write the results."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.fusing.sources import (
    Hypotheses,
    PathLike,
    evidence_from,
    holds_all,
    read_hypotheses,
    read_terms,
    recordings_in,
    with_recognized,
)
from asr_fusion.fusion.words.fusing import Fuser
from asr_fusion.fusion.words.network.participation import lattices_in
from asr_fusion.fusion.words.voting.combiner import Combiner
from asr_fusion.fusion.words.writing.readable import Style
from asr_fusion.transcripts.limits import paused_garbage_collection
from asr_fusion.transcripts.matching import recording_of
from asr_fusion.transcripts.records import Transcript
from asr_fusion.transcripts.writing import output_format as format_of
from asr_fusion.transcripts.writing import write_transcripts

logger = logging.getLogger(__name__)

_UNTIMED = ("txt", "trn", "plain")
"""For these outputs, the audio of an utterance with no dispute need not be heard."""


def fuse(
    hypotheses: Hypotheses = (),
    output: PathLike | None = None,
    *,
    model: PathLike | Combiner | None = None,
    language_model: PathLike | None = None,
    terms: PathLike | Iterable[str] = (),
    style: Style | None = None,
    review: PathLike | None = None,
    audio: PathLike | None = None,
    acoustic_model: PathLike | None = None,
    recognizers: Sequence[PathLike] = (),
    language: str | None = None,
    keep: PathLike | None = None,
    encoding: str | None = None,
    format: str | None = None,
    output_format: str | None = None,
) -> dict[str, Transcript]:
    """The best readable transcript of each recording, by id. It is also written to `output`.

    `hypotheses` are files or folders, or else each system's name with its transcripts or its text.
    `terms` is a file or a list. The other arguments are the options of `asr-fusion fuse`.
    """
    if style not in (None, *get_args(Style)):
        raise unknown_choice("style", style, get_args(Style))
    if isinstance(recognizers, str | Path):
        recognizers = [recognizers]
    if keep and not recognizers:
        raise InputError("--keep saves what recognisers write. Name one with --recognizer")
    written_as = format_of(output or "", output_format)
    combiner = Combiner.load(model) if isinstance(model, str | Path) else model
    known_terms = read_terms(terms, encoding)
    systems = read_hypotheses(hypotheses, encoding, format)
    ids = sorted(set().union(*systems.values()))
    recordings = recordings_in(audio, ids, needed=bool(recognizers or acoustic_model))
    if len(systems) + len(recognizers) < (1 if audio or lattices_in(systems) else 2):
        raise InputError(
            "fuse needs two or more transcripts of the same speech, or else --audio with a "
            "transcript or a --recognizer"
        )

    if output:
        named = {recording_of(it) for own in systems.values() for it in own.values()}
        _check_holds(Path(output), written_as, len(named or recordings))
    if combiner:
        language_model = language_model or combiner.language_model
        acoustic_model = acoustic_model or combiner.acoustic_model
        if acoustic_model and audio is None:
            logger.warning("the model was fitted with --audio, and does better with it")
    evidence, clock = evidence_from(language_model, acoustic_model, recordings)
    if output and not review and written_as in _UNTIMED:
        clock = None
    if recognizers:
        systems = with_recognized(systems, recognizers, recordings, language, keep, written_as)

    with paused_garbage_collection():
        fused = Fuser(evidence, clock, combiner, known_terms, style).fuse(systems)
        if not fused.transcripts:
            logger.warning("the inputs hold no utterances, so the result is empty")
        if output:
            write_transcripts(output, fused.transcripts, written_as)
    if review:
        from asr_fusion.report.review import write_review

        name = Path(output or review).stem
        write_review(Path(review), fused.for_review, fused.doubts, recordings, name)
    return fused.transcripts


def _check_holds(output: Path, format: str, recordings: int) -> None:
    """Before any long work."""
    if output.suffix and not output.is_dir() and not holds_all(format, recordings):
        raise InputError(
            f"{output} can hold one recording, not {recordings}. Write .ctm, .jsonl or .txt, "
            f"or a folder of them with: -o FOLDER --to {format}"
        )

"""What `fuse` draws on, from the way that users name it: transcripts, terms and models."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from os import PathLike as _OsPath
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words.evidence import Clock, Evidence
from asr_fusion.fusion.words.network.participation import Systems, fill_missing
from asr_fusion.fusion.words.ranking.testimony import Kind
from asr_fusion.transcripts import Transcript, Transcripts, read_systems, write_transcripts
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.formats import FORMATS, extension_for

if TYPE_CHECKING:
    from asr_fusion.audio.files import AudioFile

PathLike: TypeAlias = str | Path
Hypotheses: TypeAlias = PathLike | Iterable[PathLike] | Mapping[str, Transcripts | Transcript | str]

_TEXT_ID = "text"


def read_hypotheses(hypotheses: Hypotheses, encoding: str | None, format: str | None) -> Systems:
    if isinstance(hypotheses, Mapping):
        return {str(name): _by_id(it) for name, it in hypotheses.items()}
    paths = [hypotheses] if isinstance(hypotheses, str | _OsPath) else list(hypotheses)
    if not all(isinstance(path, str | _OsPath) for path in paths):
        raise InputError("give fuse a list of files, or a dictionary from names to transcripts")
    systems = read_systems(paths, encoding, format, punctuated=True, alternatives=True)
    # Only a table can hold a crowd, whose workers were not asked for every utterance.
    is_table = len(systems) > len(paths)
    return systems if is_table else fill_missing(systems, set().union(*systems.values()))


def read_terms(terms: PathLike | Iterable[str], encoding: str | None) -> list[str]:
    """A file has a term on each line. Lines that start with "# " are comments."""
    if not isinstance(terms, str | Path):
        return list(terms)
    lines = (line.strip() for line in read_text(Path(terms), encoding).splitlines())
    return [line for line in lines if line and not line.startswith("# ")]


def recordings_in(
    audio: PathLike | None, ids: Collection[str], needed: bool
) -> Mapping[str, "AudioFile"]:
    """The sound of each id, or all that there is if there are no ids."""
    if audio is None:
        if needed:
            raise InputError("a recogniser or an acoustic model needs the sound. Give --audio")
        return {}
    from asr_fusion.fusing.sound import find_recordings

    return find_recordings(Path(audio), ids or None)


def evidence_from(
    language_model: PathLike | None,
    acoustic_model: PathLike | None,
    recordings: Mapping[str, "AudioFile"],
) -> tuple[dict[Kind, Evidence], Clock | None]:
    """The models, opened before any work, so that a mistyped name shows at once."""
    evidence: dict[Kind, Evidence] = {}
    clock = None
    if language_model:
        from asr_fusion.listening.language import LanguageEvidence
        from asr_fusion.pretrained.language_model import CausalModel

        evidence["language"] = LanguageEvidence(CausalModel(str(language_model)))
    if recordings:
        from asr_fusion.fusing.sound import open_listener

        name = str(acoustic_model) if acoustic_model else None
        evidence["audio"] = clock = open_listener(name, recordings)
    return evidence, clock


def with_recognized(
    systems: Systems,
    recognizers: Sequence[PathLike],
    recordings: Mapping[str, "AudioFile"],
    language: str | None,
    keep: PathLike | None,
    format: str,
) -> Systems:
    """`systems` and what the `recognizers` hear, which is also saved in the folder `keep`."""
    from asr_fusion.fusing.sound import recognize

    systems = dict(systems)
    for name, transcripts in recognize(list(map(str, recognizers)), recordings, language).items():
        if keep:
            suffix = f".{extension_for(format)}" if holds_all(format, len(transcripts)) else ""
            write_transcripts(Path(keep, name + suffix), transcripts, format)
        while name in systems:
            name += "-heard"
        systems[name] = transcripts
    return systems


def holds_all(format: str, recordings: int) -> bool:
    """Whether one file of this format can hold so many recordings."""
    is_single = format in FORMATS and FORMATS[format].one_recording and format != "json"
    return recordings == 1 or not is_single


def _by_id(hypothesis: Transcripts | Transcript | str) -> Transcripts:
    if isinstance(hypothesis, str):
        hypothesis = Transcript.from_text(_TEXT_ID, hypothesis)
    return {hypothesis.id: hypothesis} if isinstance(hypothesis, Transcript) else hypothesis

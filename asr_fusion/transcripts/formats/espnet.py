"""The N-best lists of ESPnet2, which has a folder for each rank: `1best_recog`, `2best_recog`..."""

import re
from pathlib import Path

from asr_fusion.transcripts.alternatives import Choice, with_lists
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.formats import kaldi
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript

_TENSOR = re.compile(r"tensor\(([^,)]*)[^\n]*")


def jobs_in(folder: Path) -> list[Path]:
    """The folders that hold ranks: `folder` itself, or those of a decoding's parallel jobs."""
    places = (folder, *sorted(folder.glob("output.*")), *sorted(folder.glob("logdir/output.*")))
    return [place for place in places if (place / "1best_recog" / "text").is_file()]


def read(jobs: list[Path], encoding: str | None, alternatives: bool) -> list[Transcript]:
    transcripts = []
    for job in jobs:
        best = _texts(job / "1best_recog" / "text", encoding)
        lists: dict[str, list[Choice]] = {item.id: [] for item in best}
        rank = 1
        while alternatives and (text := job / f"{rank}best_recog" / "text").is_file():
            scores = _scores(text.with_name("score"))
            for item in _texts(text, encoding):
                lists.get(item.id, []).append(Choice(item.tokens, scores.get(item.id)))
            rank += 1
        transcripts += [with_lists(item, [lists[item.id]]) for item in best]
    return transcripts


def _texts(path: Path, encoding: str | None) -> list[Transcript]:
    return kaldi.read_lines(Source(path, read_text(path, encoding)))


def _scores(path: Path) -> dict[str, float | None]:
    if not path.is_file():
        return {}
    return kaldi.read_numbers(Source(path, _TENSOR.sub(r"\1", read_text(path))))

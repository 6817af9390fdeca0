"""Writing the word network, to show who voted for what."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words.network.slots import NO_WORD, WordNetwork
from asr_fusion.fusion.words.writing.forms import written_forms
from asr_fusion.transcripts import Word
from asr_fusion.transcripts.formats import TABLE_SEPARATORS
from asr_fusion.transcripts.tables import format_table
from asr_fusion.transcripts.writing import write_output

FORMAT = 1

_Slot = tuple[str, int, str, float, dict[str, Word | None]]


def check_network_path(path: Path) -> None:
    if path.suffix.lower()[1:] not in ("jsonl", *TABLE_SEPARATORS):
        raise InputError(f"{path}: the name of a word network must end in .jsonl, .csv or .tsv")


def write_network(
    path: Path, network: WordNetwork, tokens: np.ndarray, confidences: np.ndarray
) -> None:
    """Write a line for each slot, with its winner from `tokens [slots]` and every vote.

    JSON lines keep the votes' times and confidences. A table has a column for each system, or,
    for a crowd, a row for each vote.
    """
    check_network_path(path)
    slots = _slots(network, tokens, confidences)
    if path.suffix.lower() == ".jsonl":
        text = "".join(map(_json_line, slots))
    else:
        text = format_table(_rows(network, slots), TABLE_SEPARATORS[path.suffix.lower()[1:]])
    write_output(path, text)


def _slots(network: WordNetwork, tokens: np.ndarray, confidences: np.ndarray) -> Iterator[_Slot]:
    winners = zip(tokens.tolist(), confidences.round(4).tolist(), strict=True)
    texts = iter(written_forms(network, tokens)[0])
    for id in network.ids:
        for number, votes in enumerate(network.slots(id)):
            token, confidence = next(winners)
            yield id, number, "" if token == NO_WORD else next(texts), confidence, votes


def _json_line(slot: _Slot) -> str:
    id, number, word, confidence, votes = slot
    record = {"format": FORMAT, "id": id, "slot": number, "word": word or None}
    record["confidence"] = confidence
    record["votes"] = {system: vote and _fields(vote) for system, vote in votes.items()}
    return json.dumps(record, ensure_ascii=False) + "\n"


def _fields(vote: Word) -> dict[str, object]:
    return {name: it for name, it in asdict(vote).items() if name != "speaker" or it is not None}


def _rows(network: WordNetwork, slots: Iterator[_Slot]) -> Iterator[list[object]]:
    crowd = network.is_crowd
    yield ["id", "slot", "word", "confidence", *(("system", "vote") if crowd else network.systems)]
    for *start, votes in slots:
        texts = {system: vote.text if vote else "" for system, vote in votes.items()}
        for rest in texts.items() if crowd else [texts.values()]:
            yield [*start, *rest]

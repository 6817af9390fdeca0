"""Rev's `.nlp`: one recording, one word per line, fields separated by bars."""

from collections.abc import Sequence

from asr_fusion.errors import InputError
from asr_fusion.transcripts.formats.source import Source, seconds
from asr_fusion.transcripts.records import Transcript, split_words, words_from_columns
from asr_fusion.transcripts.timing import respell

_HEADER = "token|speaker|ts|endTs|punctuation|case|tags"
_PUNCTUATION = frozenset(".,?!;:…")


def read(source: Source) -> list[Transcript]:
    """The `token` column with its times and confidences. The `punctuation` column is not used."""
    lines, columns = _columns(source)
    if not lines:
        return [Transcript(source.stem)]
    for name in columns.keys() & {"ts", "endts"}:
        # Rev's own references have punctuation that slipped into these columns.
        if not _PUNCTUATION.isdisjoint(columns[name]):
            columns[name] = ["" if text in _PUNCTUATION else text for text in columns[name]]
    starts, ends, confidences = (
        source.numbers(columns.get(name, [""] * len(lines)), lines, what)
        for name, what in (("ts", "start"), ("endts", "end"), ("confidence", "confidence"))
    )
    tokens = columns["token"]
    words = words_from_columns(tokens, starts, ends, source.probabilities(confidences, lines))
    if split_words(" ".join(tokens)) != tokens:
        words = tuple(part for word in words for part in respell([word], split_words(word.text)))
    speakers = {name.strip() for name in set(columns.get("speaker", ()))}
    speaker = speakers.pop() if len(speakers) == 1 else ""
    # A number only tells the voices of one recording apart, so it names no one across files.
    return [Transcript(source.stem, words, speaker if speaker.strip("0123456789U") else None)]


def write(transcripts: Sequence[Transcript]) -> str:
    (transcript,) = transcripts
    rated = any(word.confidence is not None for word in transcript.words)
    lines = [_HEADER + "|confidence" * rated]
    for word in transcript.words:
        start, end = ("" if time is None else seconds(time) for time in (word.start, word.end))
        fields = [word.text, transcript.speaker or "", start, end, "", "", ""]
        if "|" in "".join(fields):
            raise InputError(f"'{transcript.id}' holds a '|', which .nlp cannot. Write .jsonl")
        if rated:
            fields.append("" if word.confidence is None else f"{word.confidence:.4f}")
        lines.append("|".join(fields))
    return "\n".join(lines) + "\n"


def _columns(source: Source) -> tuple[Sequence[int], dict[str, list[str]]]:
    """The words' line numbers, and each column by its header in lower case."""
    rows = source.text.rstrip("\n").split("\n")
    lines: Sequence[int] = range(1, len(rows) + 1)
    if ";;" in source.text or not all(map(str.strip, rows)):
        numbered = list(source.lines())
        lines, rows = [number for number, _ in numbered], [row for _, row in numbered]
    if not rows:
        return [], {}
    header = [name.strip().lower() for name in rows[0].split("|")]
    if "token" not in header:
        raise source.error(lines[0], f"the header is missing. Begin the file with: {_HEADER}")
    width = len(header)
    for line, row in zip(lines, rows, strict=True):
        if row.count("|") != width - 1:
            raise source.error(
                line, f"{row.count('|') + 1} fields under {width} headers. Mend or remove the line"
            )
    fields = "|".join(rows).split("|")
    return lines[1:], {name: fields[width + i :: width] for i, name in enumerate(header)}

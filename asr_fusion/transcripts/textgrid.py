"""Praat's TextGrid, written in its long text form."""

from collections.abc import Iterator, Mapping, Sequence

from asr_fusion.transcripts.records import Seconds, Word


def format_textgrid(tiers: Mapping[str, Sequence[Word]], duration: Seconds) -> str:
    """One interval tier for each sequence of timed words. Gaps become empty intervals."""
    end = max([round(duration, 6), *(word.end or 0 for words in tiers.values() for word in words)])
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += ["xmin = 0", f"xmax = {end}", "tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for tier, (name, words) in enumerate(tiers.items(), start=1):
        intervals = list(_without_gaps(words, end))
        header = ['class = "IntervalTier"', f"name = {_quoted(name)}", "xmin = 0", f"xmax = {end}"]
        lines += [f"    item [{tier}]:"]
        lines += [f"        {line}" for line in [*header, f"intervals: size = {len(intervals)}"]]
        for number, (first, last, text) in enumerate(intervals, start=1):
            fields = [f"xmin = {first}", f"xmax = {last}", f"text = {_quoted(text)}"]
            lines += [f"        intervals [{number}]:", *(f"            {line}" for line in fields)]
    return "\n".join(lines) + "\n"


def _without_gaps(words: Sequence[Word], end: Seconds) -> Iterator[tuple[Seconds, Seconds, str]]:
    reached = 0.0
    for word in words:
        assert word.start is not None and word.end is not None
        if word.start > reached:
            yield reached, word.start, ""
        yield word.start, word.end, word.text
        reached = word.end
    if reached < end:
        yield reached, end, ""


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'

"""Whether the lines of a text begin with ids, as in Kaldi text, or with the words of prose."""

import re
from typing import NamedTuple

from asr_fusion.transcripts.formats.labels import SURE_LABEL, is_name
from asr_fusion.transcripts.formats.prose.plain import has_notice
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.scripts import has_unspaced

_OPENERS = frozenset(
    """about after all also an and are as at because but by can could did do does for from good
    had has have he hello her here hey hi his how i i'd i'll i'm i've if in is it it's let let's
    my not now of oh ok okay on or our please she so thank thanks that that's the their then there
    there's these they this those to today uh um was we we're welcome well were what when where
    which who why will with would yeah you you're your""".split()  # noqa: SIM905
)
_CODE = re.compile(r"[\d_/\\]|[a-z]\.[a-z]{3}")
_NUMBER = re.compile(r"[$€£]\d.*|\d+(?:st|nd|rd|th|%|,\d{3})\W?|\d+,")
_SAYABLE = re.compile(r"a|[1-9]\d{0,3}(?:[.:/-]\d{1,3})?(?:[.)s]|-[a-z-]+)?")
_NEW_SENTENCE = re.compile(r"[.?!] [A-Z]")
_QUOTES = "\"'“‘„«([<¿¡"
_MARKS = ",.?!:;…，。、？！：।؟،"
_PUNCTUATION = re.compile(r"[,.?!…।؟](?:[\s\"”]|$)|[，。？！]")
_LONGEST_UNSPACED_ID = 12


class Verdict(NamedTuple):
    is_prose: bool
    is_sure: bool


def judge(source: Source) -> Verdict:
    """Ids hold digits, or stand apart from the sentence. What could be either stays Kaldi text."""
    rows = [line.split(maxsplit=2)[:2] for line in source.opening]
    firsts = [row[0] for row in rows]
    repeats = len(set(firsts)) < len(firsts)
    if _has_labels(source, firsts, repeats) or has_notice(source):
        return Verdict(True, True)
    wordlike = [row for row in rows if not _is_code(row)]
    punctuated = bool(_PUNCTUATION.search("\n".join(source.opening)))
    if not wordlike or 2 * len(wordlike) < len(rows):
        return Verdict(False, firsts == [source.stem] or not _may_be_words(source, firsts))
    for_prose = sum(_begins_sentence(row, punctuated) for row in wordlike)
    for_ids = len(rows) - len(wordlike) + sum(map(_stands_apart, wordlike))
    # Lines that were wrapped begin anywhere, so the first one counts most.
    opens_as_prose = rows[0] == wordlike[0] and _begins_sentence(rows[0], punctuated)
    if for_prose >= max(for_ids, 1) and (opens_as_prose or 3 * for_prose >= len(rows)):
        return Verdict(True, punctuated or repeats)
    if punctuated and firsts[0].istitle() and not for_ids:  # Perhaps a name, or a title.
        return Verdict(True, repeats)
    return Verdict(False, (2 * for_ids >= len(rows) > 1) or firsts == [source.stem])


def _may_be_words(source: Source, firsts: list[str]) -> bool:
    """Whether these codes could also open sentences, as `3`, `a` and `COVID-19` can."""
    if len(firsts) != 1:  # Bare numbers that head every line are ids.
        are_sayable = (_SAYABLE.fullmatch(it) or (it.isalpha() and it[1:]) for it in firsts)
        return all(are_sayable) and not all(re.fullmatch(r"[\d-]+", it) for it in firsts)
    rest = source.opening[0].removeprefix(firsts[0]).lstrip()
    is_mid_sentence = rest[:1].islower() and _NEW_SENTENCE.search(rest)
    return bool(rest and (_SAYABLE.fullmatch(firsts[0]) or is_mid_sentence))


def _has_labels(source: Source, firsts: list[str], repeats: bool) -> bool:
    if firsts and all(first.endswith(":") for first in firsts):
        return repeats or "\n\n" in source.text[:10_000].strip() or source.opens_with(SURE_LABEL)
    name, colon, _ = "".join(source.opening[:1]).partition(": ")
    return source.opens_with(SURE_LABEL) or bool(colon and is_name(name) and not _CODE.search(name))


def _is_code(row: list[str]) -> bool:
    first = row[0]
    if has_unspaced(first) and _begins_sentence(row, punctuated=False):
        return False
    if len(first) == 1 and first.isascii() and first.isalpha():
        return first not in "AIi"
    return bool(_CODE.search(first)) and not _NUMBER.fullmatch(first)


def _begins_sentence(row: list[str], punctuated: bool) -> bool:
    first, second = row[0], row[1] if row[1:] else ""
    if has_unspaced(first):
        has_marks = any(mark in first for mark in "，。、？！：")
        return has_marks or not second or len(first) > _LONGEST_UNSPACED_ID
    if first[-1] in _MARKS or first[0] in _QUOTES or first in ("-", "–", "—", ">>"):
        return True
    if _stands_apart(row) or first == second:
        return False
    has_no_case = first.lower() == first.upper() and not first.isascii()
    goes_on = second[:1].islower() or second[:1].isdigit() or second.split("'")[0] == "I"
    is_opener = first.lower().replace("’", "'") in _OPENERS
    return is_opener or has_no_case or (punctuated and first[0].isupper() and goes_on)


def _stands_apart(row: list[str]) -> bool:
    """Whether a sentence begins at the second word, as in `intro Good morning`."""
    first, second = row[0], row[1] if row[1:] else ""
    if first[-1] in _MARKS or first.lower() in _OPENERS or second.split("'")[0] == "I":
        return False
    return second[:1].isupper() and (
        first.islower() or (second.istitle() and second.lower() in _OPENERS)
    )

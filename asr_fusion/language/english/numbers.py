"""Numbers, from digits and symbols to the words that are said, and back for comparing."""

import re
from collections.abc import Sequence
from functools import cache

from num2words import num2words
from whisper_normalizer.english import EnglishNumberNormalizer

CURRENCIES = {"$": "dollar", "€": "euro", "£": "pound", "¥": "yen", "₹": "rupee"}
MULTIPLIERS = ("hundred", "thousand", "million", "billion", "trillion")

_SHORT_MULTIPLIERS = {"k": "thousand", "m": "million", "mn": "million", "b": "billion"}
_SHORT_MULTIPLIERS |= {"bn": "billion", "mm": "million"}
_SIGNS = {"%": "percent", "&": "and", "+": "plus", "@": "at", "°": "degrees", "=": "equals"}
_LONGEST = 15
_NUMBER = r"(?:[0-9]{1,3}(?:,[0-9]{3})+(?![0-9])|[0-9]+)(?:\.[0-9]+)?|(?<![\w.])\.[0-9]+"
_MONEY = re.compile(
    rf"([{''.join(CURRENCIES)}])({_NUMBER})"
    rf"(?:[ -]?({'|'.join([*MULTIPLIERS, *_SHORT_MULTIPLIERS])})\b)?"
)
_CLOCK = re.compile(r"\b([0-9]{1,2}):([0-5][0-9])\b")
_QUANTITY = re.compile(rf"({_NUMBER})(?:(st|nd|rd|th|'?s)\b)?")
_MINUS = re.compile(r"^[-−](?=\W?[0-9])")
_SIGN = re.compile(f"[{''.join([*_SIGNS, *CURRENCIES])}]")
_TO_DIGITS = EnglishNumberNormalizer()
_NUMBER_WORDS = frozenset(
    [
        *_TO_DIGITS.ones,
        *_TO_DIGITS.tens,
        *_TO_DIGITS.multipliers,
        *_TO_DIGITS.tens_suffixed,
        "zero",
    ]
)


def spell_out(text: str) -> str:
    """Lower-case `text` with words for its numbers and signs: "$5.2 million" ends in "dollars"."""
    text = _MINUS.sub("minus ", text)
    text = _CLOCK.sub(_time_of_day, _MONEY.sub(_money, text))
    text = _QUANTITY.sub(_quantity, text)
    return _SIGN.sub(lambda sign: f" {_SIGNS.get(sign[0]) or _plural(CURRENCIES[sign[0]])} ", text)


def has_number(words: Sequence[str]) -> bool:
    return not _NUMBER_WORDS.isdisjoint(words)


def with_digits(words: Sequence[str]) -> str:
    """One form for all ways to say a number, such as "a hundred and five" and "one oh five"."""
    text = f" {' '.join(words)} "
    for multiplier in MULTIPLIERS:
        text = text.replace(f" a {multiplier} ", f" one {multiplier} ")
    try:
        return _TO_DIGITS(text)
    except (AssertionError, ValueError):  # The library gives up on some odd runs of numbers.
        return text.strip()


def _money(match: re.Match[str]) -> str:
    symbol, amount, multiplier = match.groups()
    whole, _, cents = amount.partition(".")
    unit = CURRENCIES[symbol]
    if multiplier:
        scale = _SHORT_MULTIPLIERS.get(multiplier, multiplier)
        return f" {_decimal(amount)} {scale} {_plural(unit)} "
    if len(cents) != 2 or symbol not in "$€":
        return f" {_decimal(amount)} {unit if amount == '1' else _plural(unit)} "
    parts = [(whole, unit), (cents.lstrip("0"), "cent")]
    said = [
        f"{_decimal(count)} {name if count == '1' else _plural(name)}"
        for count, name in parts
        if count.strip("0")
    ]
    return f" {' '.join(said) or f'zero {unit}s'} "


def _time_of_day(match: re.Match[str]) -> str:
    hour, minute = map(int, match.groups())
    minutes = "" if minute == 0 else f"{'oh' if minute < 10 else ''} {_words(minute, 'cardinal')}"
    return f" {_words(hour, 'cardinal')} {minutes} "


def _quantity(match: re.Match[str]) -> str:
    digits, suffix = match.groups()
    plain = digits.replace(",", "")
    if suffix and not suffix.endswith("s") and plain.isdigit() and len(plain) <= _LONGEST:
        return f" {_words(int(plain), 'ordinal')} "
    is_year = len(digits) == 4 and digits.isdigit() and 1100 <= int(digits) < 2100
    said = _words(int(digits), "year") if is_year else _decimal(digits)
    return f" {_plural(said) if suffix else said} "


def _decimal(digits: str) -> str:
    whole, point, fraction = digits.replace(",", "").partition(".")
    is_code = len(whole) > _LONGEST or whole.startswith("0") or not whole
    said = _one_by_one(whole) if is_code else _words(int(whole), "cardinal")
    return f"{said} point {_one_by_one(fraction)}" if point else said


def _one_by_one(digits: str) -> str:
    return " ".join(_words(int(digit), "cardinal") for digit in digits)


def _plural(word: str) -> str:
    if word == "yen":
        return word
    return f"{word[:-1]}ies" if word.endswith("y") else f"{word}{'es' if word[-1] == 'x' else 's'}"


@cache
def _words(number: int, kind: str) -> str:
    return re.sub(r" and |, |-", " ", num2words(number, to=kind))

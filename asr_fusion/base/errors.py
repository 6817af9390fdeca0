"""The error that users can fix themselves."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad data or settings. The message names the place and the fix, and needs no traceback."""


def unknown_choice(what: str, given: object, choices: Iterable[str]) -> InputError:
    """The error for a mistyped name: one line with the nearest choice and all the others."""
    names = sorted(choices)
    nearest = get_close_matches(str(given), names, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"unknown {what} '{given}'.{hint} Choices: {', '.join(names) or 'none'}")

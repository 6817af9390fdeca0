"""Keeps a recogniser that writes token by token to a list of words."""

from collections.abc import Iterable, Sequence

Tokens = tuple[int, ...]


class WordList:
    """Allows any run of `spellings`, each a word's tokens, and then the token `end`."""

    def __init__(self, spellings: Iterable[Sequence[int]], end: int) -> None:
        self._words = {tuple(spelling) for spelling in spellings}
        self._following: dict[Tokens, set[int]] = {(): {end}}
        for word in self._words:
            for length, token in enumerate(word):
                self._following.setdefault(word[:length], set()).add(token)

    def allowed_after(self, written: Iterable[int]) -> list[int]:
        """The tokens that may come next."""
        # One word may begin another, so several readings of the last word stay open.
        begun: set[Tokens] = {()}
        for token in written:
            begun = {(*start, token) for start in begun if token in self._following.get(start, ())}
            if not self._words.isdisjoint(begun):
                begun.add(())
        return sorted({token for start in begun for token in self._following.get(start, ())})

"""One way to write each word, so that transcripts, lexicon and language model agree."""

import unicodedata


def canonical(text: str) -> str:
    """Accents composed, a word processor's apostrophes straightened, and NUL padding dropped."""
    return unicodedata.normalize("NFC", text).replace("\u2019", "'").replace("\0", "")

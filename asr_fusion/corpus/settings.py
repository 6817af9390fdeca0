"""The settings that every corpus takes, and their validation."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, TypeVar

from asr_fusion.base.errors import InputError, unknown_choice

Settings = TypeVar("Settings")


@dataclass(frozen=True, kw_only=True)
class CorpusSettings:
    """`None` leaves a choice to the corpus; docs/corpora.md says what each then does."""

    lexicon: str | Path | None = None
    """A file, "letters" or "words"."""
    keep_stress: bool = True
    """Whether AH0 and AH1 are different units."""
    guess_pronunciations: bool = True
    """Whether letter-to-sound adds the words that a lexicon file lacks."""
    language_model: str | Path | None = None
    """An ARPA file, "loop", or "train" to estimate it from the training text."""
    lm_text: Path | None = None
    """A text to estimate the language model from, with one sentence on each line."""
    lm_order: int | None = None
    """3 for `lm_text`, and 2 for the training text."""
    lm_prune: float = 0.0
    lm_max_words: int = 200_000
    lm_min_count: int = 3
    """How often `lm_text` must have a word that the lexicon lacks."""
    sample_rate: int | None = None
    max_utterances: int | None = None
    """Per split, for quick trials."""
    dev_speakers: tuple[str, ...] | None = None
    test_speakers: tuple[str, ...] | None = None
    held_out: float = 0.16
    """The share of the training speakers that makes up a missing split."""
    encoding: str | None = None

    def __post_init__(self) -> None:
        least = {"lm_order": 1, "max_utterances": 1, "sample_rate": 8000}
        require_at_least(self, "corpus", least | {"lm_max_words": 1, "lm_min_count": 1})
        if not 0 <= self.lm_prune < 1:
            raise InputError(f"corpus.lm_prune is 0 or a share such as 1e-7, not {self.lm_prune}")
        if self.lm_text is not None and self.language_model is not None:
            raise InputError("set corpus.lm_text or corpus.language_model, and not both")
        if not 0 < self.held_out < 1:
            raise InputError(f"corpus.held_out must lie between 0 and 1, not {self.held_out}")


@dataclass(frozen=True, kw_only=True)
class RecordedSettings(CorpusSettings):
    """For a corpus that lies in files."""

    root: Path | None = None


@dataclass(frozen=True, kw_only=True)
class OwnDataSettings(RecordedSettings):
    """For the user's own recordings."""

    train: Path | None = None
    dev: Path | None = None
    test: Path | None = None
    channel: int | None = None
    """Counts from 0. Without it, channels are averaged."""
    normalize: Literal["none", "case", "basic", "english"] | None = None


@dataclass(frozen=True, kw_only=True)
class ToolkitSettings(OwnDataSettings):
    """For the formats in which a recording may be the output of a shell command."""

    allow_commands: bool = False


def require_at_least(settings: object, group: str, least: Mapping[str, float]) -> None:
    """Refuse a setting that is below its least value."""
    for key, bound in least.items():
        value = getattr(settings, key)
        if value is not None and value < bound:
            raise InputError(f"{group}.{key} must be {bound} or more, not {value}")


def parse_settings(kind: type[Settings], group: str, values: Mapping[str, Any]) -> Settings:
    """The dataclass `kind` from plain values. Errors name the key as `group.key`."""
    import pydantic  # Slow to import, and the text commands need none of it.

    keys = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    for key in values:
        if key not in keys:
            raise unknown_choice(f"{group} setting", key, keys)
    try:
        return pydantic.TypeAdapter(kind).validate_python(_names_as_text(values))
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
            raise cause from None
        raise InputError(f"{group}.{first['loc'][0]}={first['input']}: {first['msg']}") from None


def _names_as_text(values: Mapping[str, Any]) -> dict[str, Any]:
    """YAML reads the folder `2024` and the speaker `19` as numbers."""
    mended = dict(values)
    for key, value in values.items():
        if key in ("root", "train", "dev", "test", "lm_text") and isinstance(value, int | Path):
            mended[key] = str(value)
        elif key in ("train", "dev", "test") and isinstance(value, list | tuple):
            mended[key] = [str(name) for name in value]
        elif key.endswith("_speakers") and value is not None:
            names = [value] if isinstance(value, str | int) else value
            mended[key] = [str(name) for name in names]
    return mended


def existing_path(path: Path | str, key: str) -> Path:
    """`path` made absolute. If it does not exist, the error lists what its folder holds."""
    path = Path(path).expanduser().absolute()
    if path.exists():
        return path
    missing = next(part for part in (path, *path.parents) if part.parent.exists())
    neighbours = sorted(entry.name for entry in missing.parent.glob("[!.]*"))
    nearest = get_close_matches(missing.name, neighbours, n=1)
    hint = f" Did you mean '{missing.parent / nearest[0]}'?" if nearest else ""
    listing = ", ".join(neighbours[:12]) + (", ..." if len(neighbours) > 12 else "")
    raise InputError(
        f"{key}: {path} does not exist.{hint} {missing.parent} holds: {listing or 'nothing'}"
    )

"""The arguments of the commands that judge systems by references, as one object."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from asr_fusion.cli import options
from asr_fusion.transcripts import Transcript, Transcripts, normalize, read_with_references
from asr_fusion.transcripts.letters import any_unspaced, in_characters, unit_of

_BY_WORD = click.option(
    "--by-word",
    is_flag=True,
    help="Count words as they are spaced, even in Chinese, Japanese or Thai, and not characters.",
)


@dataclass(frozen=True)
class Inputs:
    reference: Path
    hypotheses: tuple[Path, ...]
    normalizer: str
    by_word: bool
    encoding: str | None
    input_format: str | None

    def read(
        self, alternations: bool = False
    ) -> tuple[dict[str, Transcript], dict[str, dict[str, Transcript]]]:
        """The references and the systems, as they are written."""
        return read_with_references(
            self.reference, self.hypotheses, self.encoding, self.input_format, alternations
        )

    def in_units(
        self,
        references: Transcripts,
        systems: Mapping[str, Transcripts],
        alternations: bool = False,
    ) -> tuple[Transcripts, Mapping[str, Transcripts], str]:
        """Both sides normalised and cut into the units that are counted, and the unit's name."""
        references = normalize(references, self.normalizer, alternations)
        systems = {key: normalize(it, self.normalizer, alternations) for key, it in systems.items()}
        if self.by_word or not any_unspaced(references):
            return references, systems, "word"
        references = in_characters(references)
        systems = {key: in_characters(it) for key, it in systems.items()}
        return references, systems, unit_of(references)


def inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Adds REF, HYP and the options for reading them, which `command` gets first, as `Inputs`."""

    @options.reference
    @options.hypotheses
    @options.normalize
    @_BY_WORD
    @options.encoding
    @options.input_format
    @functools.wraps(command)
    def bundled(**arguments: Any) -> None:
        command(Inputs(*(arguments.pop(field.name) for field in fields(Inputs))), **arguments)

    return bundled

"""`asr-fusion fuse`: the best readable transcript, from transcripts or from audio."""

import atexit
import gc
from pathlib import Path
from typing import Any

import click

from asr_fusion.base.errors import InputError
from asr_fusion.cli import evidence_options, options, voting_options
from asr_fusion.transcripts.formats import FORMAT_NAMES


@click.command("fuse")
@click.argument("hypotheses", metavar="[HYP]...", type=options.PATH, nargs=-1)
@click.option(
    "-o",
    "--output",
    "output_name",
    type=click.Path(),
    required=True,
    help="The result. Its extension sets the format. A folder gets a text file per recording.",
)
@click.option(
    "--to",
    type=click.Choice(FORMAT_NAMES),
    metavar="NAME",
    help="The result's format, whatever its extension: plain is prose in paragraphs.",
)
@click.option(
    "--terms",
    type=options.PATH,
    help="Names and jargon, one to a line. They win close calls, and mend near spellings.",
)
@click.option(
    "--style",
    type=click.Choice(["verbatim", "clean"]),
    help="Keep every filler and repeat, or none. Without it, those that most systems have stay.",
)
@click.option("--review", type=options.PATH, help="Also write a page for checking the doubts.")
@click.option("--model", type=options.PATH, help="What `asr-fusion fit` learned of these systems.")
@evidence_options.language_model
@evidence_options.audio
@evidence_options.acoustic_model
@click.option(
    "--recognizer",
    "recognizers",
    metavar="NAME",
    multiple=True,
    help="Also transcribe --audio with this Whisper or CTC model, or run folder. May be repeated.",
)
@click.option("--language", metavar="CODE", help="For Whisper, such as de. Else it is detected.")
@click.option("--keep", type=options.PATH, help="A folder for each recogniser's own transcript.")
@options.encoding
@options.input_format
def command(
    hypotheses: tuple[Path, ...],
    output_name: str,
    to: str | None,
    terms: Path | None,
    review: Path | None,
    input_format: str | None,
    **others: Any,
) -> None:
    """Make the best readable transcript from two or more, or from audio. It needs no references.

    \b
    Examples:
      asr-fusion fuse whisper.json deepgram.json teams.vtt -o best.srt --review check.html
      asr-fusion fuse a.txt b.txt --language-model openai-community/gpt2 -o best.txt
      asr-fusion fuse --audio call.m4a --recognizer openai/whisper-small \\
          --recognizer facebook/wav2vec2-base-960h -o call.vtt
    """
    # Python would spend a tenth of a short run sweeping numba's objects as it exits.
    atexit.register(gc.freeze)
    inputs = [*hypotheses, terms, others["model"], others["audio"]]
    output, format = options.transcript_output(output_name, to, inputs)
    if review:
        voting_options.check_output_file(review, inputs)
        if review.resolve() == output.resolve():
            raise InputError(f"{output} cannot hold both the result and the review page")
    from asr_fusion.fusing.fuse import fuse

    fuse(
        hypotheses,
        output,
        terms=terms or (),
        review=review,
        format=input_format,
        output_format=format,
        **others,
    )

"""`asr-fusion fit`: a combiner, learned from references."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from asr_fusion.base.errors import InputError
from asr_fusion.cli import evidence_options, options, voting_options
from asr_fusion.fusion.words import FitResult, cross_validate
from asr_fusion.fusion.words.fitting import Method
from asr_fusion.fusion.words.network.building import Alignment
from asr_fusion.fusion.words.voting.histograms import Smoothing
from asr_fusion.report.terminal import make_console, make_table
from asr_fusion.transcripts import Transcript, Transcripts, normalize, read_with_references
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.letters import in_characters
from asr_fusion.transcripts.limits import paused_garbage_collection
from asr_fusion.transcripts.scripts import has_unspaced

if TYPE_CHECKING:
    from asr_fusion.language.ngram_model import NgramModel

logger = logging.getLogger(__name__)

SHORTEST_LEAK = 8
"""A sentence of fewer words than this may well be in both the text and the references by chance."""


@click.command("fit")
@options.reference
@options.hypotheses
@click.option(
    "--method",
    type=click.Choice(get_args(Method)),
    default="learned",
    show_default=True,
    help="Tuned ROVER, Bayesian combination, confusion matrices, or boosted trees.",
)
@click.option("-o", "--output", type=options.PATH, required=True, help="The model file to write.")
@click.option(
    "--lm-text",
    type=options.PATH,
    help="Text like the speech, one sentence to a line, for a language model. Not for rover.",
)
@click.option(
    "--smoothing",
    type=click.Choice(get_args(Smoothing)),
    default="shrink",
    show_default=True,
    help="How baycom and cmc estimate what training saw seldom or never.",
)
@click.option(
    "--folds",
    type=click.IntRange(min=2),
    default=4,
    show_default=True,
    help="The number of parts for cross-validation.",
)
@evidence_options.language_model
@evidence_options.audio
@evidence_options.acoustic_model
@voting_options.alternatives
@voting_options.alignment
@options.normalize
@options.encoding
@options.input_format
@options.as_json
def command(
    reference: Path,
    hypotheses: tuple[Path, ...],
    method: Method,
    output: Path,
    lm_text: Path | None,
    smoothing: Smoothing,
    folds: int,
    language_model: str | None,
    audio: Path | None,
    acoustic_model: str | None,
    alternatives: bool,
    alignment: Alignment,
    normalizer: str,
    encoding: str | None,
    input_format: str | None,
    as_json: bool,
) -> None:
    """Learn from references how to combine these systems, and report cross-validated WER.

    The model serves `combine` and `fuse`. Only `fuse` uses a neural language model or the audio,
    so the WER that is reported is without them.

    \b
    Example:
      asr-fusion fit dev/ref.txt dev/a.ctm dev/b.ctm dev/c.ctm --method learned -o abc.model
      asr-fusion combine new/a.ctm new/b.ctm new/c.ctm --model abc.model -o best.ctm
    """
    voting_options.check_output_file(output, [reference, *hypotheses, lm_text])
    with paused_garbage_collection():
        references, systems = read_with_references(
            reference, hypotheses, encoding, input_format, alternatives=alternatives
        )
        ngrams = None
        if lm_text and method == "rover":
            logger.warning("rover uses no language model, so %s is not read", lm_text)
        elif lm_text:
            ngrams = _ngram_model(lm_text, encoding, normalizer, references)
    voters = voting_options.fill_missing_unless_table(systems, references, hypotheses)
    from asr_fusion.fusing.fitting import Tailor

    tailor = Tailor(references, language_model, audio, acoustic_model)
    result = cross_validate(
        references,
        voters,
        method,
        normalization=normalizer,
        alignment=alignment,
        language_model=ngrams,
        smoothing=smoothing,
        folds=folds,
        alternatives=alternatives,
    )
    tailor.fit(result, voters).save(output)
    if as_json:
        options.print_json({"method": method, "normalizer": normalizer, **result.to_dict()})
    else:
        _print_table(result, method, normalizer)


def _ngram_model(
    path: Path, encoding: str | None, normalizer: str, references: Transcripts
) -> "NgramModel":
    """A trigram model of the text, less any line that is one of the references."""
    from asr_fusion.language.ngram_model import NgramModel

    lines = enumerate(read_text(path, encoding).splitlines())
    text = normalize({str(n): Transcript.from_text(str(n), line) for n, line in lines}, normalizer)
    answers = {
        it.text
        for it in normalize(references, normalizer).values()
        if len(it.words) >= SHORTEST_LEAK
    }
    kept = {number: it for number, it in text.items() if it.words and it.text not in answers}
    sentences = [line.tokens for line in in_characters(kept).values()]
    if leaked := sum(line.text in answers for line in text.values()):
        logger.warning(
            "%s: left out %d lines that are references, or the model would trust it too much",
            path,
            leaked,
        )
    if not sentences:
        raise InputError(f"{path} holds no text other than references. Give other text, or none")
    return NgramModel.estimate(sentences, order=3)


def _print_table(result: FitResult, method: str, normalizer: str) -> None:
    results = [
        *result.systems.items(),
        ("majority vote", result.majority),
        (f"{method}, cross-validated", result.cross_validated),
        ("oracle (a bound)", result.oracle),
    ]
    is_unspaced = any(has_unspaced(it.text) for it in result.held_out.values())
    units = "characters" if is_unspaced else "words"
    headers = (
        f"{result.majority.words:,} {units}, normalised as '{normalizer}'",
        "WER %",
        "errors",
    )
    rows = [(name, f"{counts.wer:.2f}", f"{counts.errors:,}") for name, counts in results]
    make_console().print(make_table(headers, rows, bold_row=len(rows) - 2))

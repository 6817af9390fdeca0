"""`asr-fusion score`: the error rates of any number of systems."""

import logging
from collections.abc import Mapping
from typing import Any, get_args

import click

from asr_fusion.cli import judged, options
from asr_fusion.report.score_tables import print_scores
from asr_fusion.scoring import Score, score
from asr_fusion.scoring.alignment import Costs
from asr_fusion.scoring.style import score_style
from asr_fusion.scoring.summary import VIEWS, summarize
from asr_fusion.transcripts import Transcripts
from asr_fusion.transcripts.faults import loops
from asr_fusion.transcripts.limits import paused_garbage_collection

logger = logging.getLogger(__name__)


@click.command("score")
@click.option(
    "--costs",
    type=click.Choice(get_args(Costs)),
    default="unit",
    show_default=True,
    help="unit gives the fewest errors; sclite charges 4 for a substitution and 3 for a gap.",
)
@click.option(
    "--alternations", is_flag=True, help="Read NIST's markup: { a / b / @ }, <ALT> and word;tag."
)
@click.option(
    "--show", "views", type=click.Choice([*VIEWS, "punctuation"]), multiple=True, help="Add a view."
)
@click.option(
    "--skip-missing",
    is_flag=True,
    help="Score each system only on the utterances it has, as suits crowd workers.",
)
@judged.inputs
@options.as_json
def command(
    inputs: judged.Inputs,
    costs: Costs,
    alternations: bool,
    views: tuple[str, ...],
    skip_missing: bool,
    as_json: bool,
) -> None:
    """Score transcripts against references.

    Prints each system's WER with its error counts and 95% interval, and tests each against the
    best. REF and HYP are files, or folders with one file per recording.

    \b
    Examples:
      asr-fusion score ref.txt whisper/ kaldi.ctm
      asr-fusion score ref.txt hyp.txt --show alignments --show confusions
      asr-fusion score ref.stm hyp.ctm --costs sclite --alternations --normalize case
    """
    with paused_garbage_collection():
        truth, written = inputs.read(alternations)
        references, systems, unit = inputs.in_units(truth, written, alternations)
        scores = {}
        for name, system in systems.items():
            scored = {id: references[id] for id in system} if skip_missing else references
            scores[name] = score(scored, system, costs, alternations)
        _warn_of_missing(scores, len(references))
        _warn_of_loops(references, systems)
        summary: dict[str, Any] = {"normalizer": inputs.normalizer, "costs": costs, "unit": unit}
        summary |= summarize(scores, views)
        if "punctuation" in views:
            _add_style(summary, truth, written)
    path = inputs.reference
    if not any(item.words for item in references.values()):
        logger.warning("%s holds no words, so the WER is the count of insertions x 100", path)
    if "speakers" in views and not any(it.speakers for it in scores.values()):
        logger.warning("%s names no speakers. STM, or a table with 'speaker', does", path)
    if as_json:
        options.print_json(summary)
    else:
        print_scores(summary)


def _warn_of_missing(scores: Mapping[str, Score], utterances: int) -> None:
    gaps = [f"{name} lacks {len(item.missing)}" for name, item in scores.items() if item.missing]
    if gaps:
        logger.warning(
            "of %d utterances, %s%s. A missing utterance is scored as empty (see --skip-missing)",
            utterances,
            ", ".join(gaps[:5]),
            f", and {len(gaps) - 5} more systems lack some" if len(gaps) > 5 else "",
        )


def _warn_of_loops(references: Transcripts, systems: Mapping[str, Transcripts]) -> None:
    for name, found in loops.find_loops(systems, references).items():
        logger.warning("%s: %s. The repeats count as errors", name, loops.describe(found))


def _add_style(
    summary: dict[str, Any], references: Transcripts, systems: Mapping[str, Transcripts]
) -> None:
    styles = {name: score_style(references, system) for name, system in systems.items()}
    for name, style in styles.items():
        summary["systems"][name] |= style.to_dict()
    if not any(style.punctuation.expected or style.capitals.expected for style in styles.values()):
        logger.warning("the references have no punctuation or capitals to compare with")

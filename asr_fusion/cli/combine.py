"""`asr-fusion combine`: one transcript from several."""

import atexit
import gc
import logging
from pathlib import Path
from typing import Any, get_args

import click
from click.core import ParameterSource

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.cli import options, voting_options
from asr_fusion.fusion.words import Combiner, Rover, combine
from asr_fusion.fusion.words.network.building import Alignment
from asr_fusion.fusion.words.network.pieces import is_unspaced
from asr_fusion.fusion.words.voting.rover import Pooling
from asr_fusion.fusion.words.writing.network_file import check_network_path
from asr_fusion.transcripts import read_systems, write_transcripts
from asr_fusion.transcripts.limits import paused_garbage_collection

logger = logging.getLogger(__name__)


def _parse_weights(_: click.Context, __: click.Parameter, pairs: list[str]) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in (pair.rsplit("=", 1) for pair in pairs)}
    except ValueError:
        raise click.BadParameter("write a system's name and a number, as in whisper=2") from None


@click.command("combine")
@options.hypotheses
@click.option(
    "-o",
    "--output",
    "output_name",
    type=click.Path(),
    required=True,
    help="The result. Its extension sets the format. A folder gets a text file per recording.",
)
@click.option("--model", type=options.PATH, help="A combiner made by `asr-fusion fit`.")
@click.option(
    "--network",
    "network_path",
    type=options.PATH,
    help="Also write who voted for what, as .csv, .tsv or .jsonl.",
)
@click.option(
    "--alpha",
    type=click.FloatRange(0, 1),
    default=1.0,
    show_default=True,
    help="How much the number of votes counts against their confidence.",
)
@click.option(
    "--null-confidence",
    type=click.FloatRange(0, 1),
    default=0.5,
    show_default=True,
    help="The confidence of a vote for no word.",
)
@click.option(
    "--pooling",
    type=click.Choice(get_args(Pooling)),
    default="mean",
    show_default=True,
    help="How the confidences of one word's votes become one, if alpha is below 1.",
)
@click.option(
    "--weight",
    "weights",
    metavar="SYSTEM=NUMBER",
    multiple=True,
    callback=_parse_weights,
    help="The weight of a system's votes, instead of 1. May be repeated.",
)
@voting_options.alternatives
@voting_options.alignment
@options.normalize
@options.encoding
@options.input_format
@paused_garbage_collection()
def command(
    hypotheses: tuple[Path, ...],
    output_name: str,
    model: Path | None,
    network_path: Path | None,
    alternatives: bool,
    alignment: Alignment,
    normalizer: str,
    encoding: str | None,
    input_format: str | None,
    **voting: Any,
) -> None:
    """Make one transcript from several, by majority vote or with a fitted model.

    \b
    Examples:
      asr-fusion combine whisper.json kaldi.ctm cloud.srt -o best.ctm
      asr-fusion combine workers.csv --model crowd.model -o best.txt
      asr-fusion combine lattices/ vosk.json --alternatives -o best.ctm
    """
    # Python would spend a tenth of a short run sweeping numba's objects as it exits.
    atexit.register(gc.freeze)
    output, format = options.transcript_output(output_name, None, [*hypotheses, model])
    if network_path:
        check_network_path(network_path)
        voting_options.check_output_file(network_path, [*hypotheses, model])
        if network_path.resolve() == output.resolve():
            raise InputError(f"{output} cannot hold both the result and the network")
    plain = Combiner(Rover(**voting), normalizer, alignment, alternatives=alternatives)
    combiner = _load(model) if model else plain

    systems = read_systems(hypotheses, encoding, input_format, alternatives=combiner.alternatives)
    for name in voting["weights"].keys() - systems.keys():
        raise unknown_choice("system", name, systems)
    voters = voting_options.ready_to_align(systems, hypotheses)
    weights = {voting["weights"].get(name, 1.0) for name in systems}
    is_majority = not (model or alternatives) and voting["alpha"] == 1 and len(weights) == 1
    if len(systems) == 2 and is_majority:
        logger.warning(
            "a plain vote cannot settle what two systems disagree on: each tie goes to the higher "
            "confidence, or else to a word over none. Add a third, or use `fuse` or `fit`"
        )
    if model and not combiner.by_character and is_unspaced(systems):
        logger.warning("%s votes on words as spaced. Fit it again to vote by character", model)
    combined = combine(voters, combiner, network_file=network_path, tolerant=True)
    write_transcripts(output, combined, format)


def _load(model: Path) -> Combiner:
    """The model, unless the command line asks for something that the model has settled."""
    combiner = Combiner.load(model)
    settled = {"normalizer": combiner.normalization, "alignment": combiner.alignment}
    context = click.get_current_context()
    for option in context.command.params:
        name = option.name or ""
        if context.get_parameter_source(name) is ParameterSource.DEFAULT:
            continue
        if name in settled and context.params[name] != settled[name]:
            raise InputError(
                f"{model} was fitted with {option.opts[0]} {settled[name]}. "
                "Leave the option out, or fit again"
            )
        if name == "alternatives" and not combiner.alternatives:
            raise InputError(f"{model} was fitted without --alternatives. Fit it again with them")
        if name in ("alpha", "null_confidence", "pooling", "weights"):
            raise InputError(f"{option.opts[0]} is for voting without a model. Leave one out")
    return combiner

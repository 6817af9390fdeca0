"""`asr-fusion convert`: from any transcript format to any other."""

import logging
from pathlib import Path

import click

from asr_fusion.cli import options
from asr_fusion.transcripts import normalize, read_systems, write_systems, write_transcripts
from asr_fusion.transcripts.formats import FORMAT_NAMES, TABLE_SEPARATORS

logger = logging.getLogger(__name__)


@click.command("convert")
@click.argument("source", metavar="IN", type=options.PATH)
@click.argument("target_name", metavar="OUT", type=click.Path())
@click.option(
    "--to",
    type=click.Choice(FORMAT_NAMES),
    metavar="NAME",
    help="Format of OUT, where its extension does not tell. plain is prose. With srt, vtt, json, "
    "nlp, textgrid or plain, an OUT with no extension becomes a folder with a file per recording.",
)
@options.normalize
@options.encoding
@options.input_format
def command(
    source: Path,
    target_name: str,
    to: str | None,
    normalizer: str,
    encoding: str | None,
    input_format: str | None,
) -> None:
    """Rewrite transcripts in another format.

    The format of OUT follows its extension. Times, confidences and speakers go along where both
    formats have them. Use --normalize none to keep case and punctuation.

    \b
    Examples:
      asr-fusion convert whisper/ whisper.ctm
      asr-fusion convert calls.ctm subtitles --to srt --normalize none
      asr-fusion convert meeting.vtt minutes.txt --to plain --normalize none
    """
    target, format = options.transcript_output(target_name, to, [source])
    originals = read_systems([source], encoding, input_format)
    if not any(originals.values()):
        logger.warning("%s holds no words", source)
    systems = {name: normalize(system, normalizer) for name, system in originals.items()}
    if len(systems) > 1 or format in TABLE_SEPARATORS:
        write_systems(target, systems, format)
    else:
        (system,) = systems.values()
        write_transcripts(target, system, format)
    chosen = click.get_current_context().get_parameter_source("normalizer")
    if chosen is click.core.ParameterSource.DEFAULT and systems != originals:
        logger.warning("case, punctuation and tags were dropped. --normalize none keeps them")

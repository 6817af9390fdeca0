"""`asr-fusion transcribe`."""

from pathlib import Path

import click

from asr_fusion.cli import recognizer_options as shared
from asr_fusion.cli.options import PATH
from asr_fusion.transcripts.writing import output_format, write_transcripts


@click.command("transcribe")
@shared.run_folder
@shared.audio
@shared.system
@click.option(
    "-o", "--output", type=PATH, help="Also write a file; .ctm keeps times and confidences."
)
@click.option("--same-speaker", is_flag=True, help="Normalise and adapt over all files together.")
@shared.device
@shared.plugins
def command(
    run: Path,
    audio: tuple[Path, ...],
    system: str | None,
    output: Path | None,
    same_speaker: bool,
    device: str,
    plugins: tuple[str, ...],
) -> None:
    """Recognise audio files of any rate, format and length. Prints "id words".

    \b
    Example:
      asr-fusion transcribe runs/baseline-an4 call.flac -o call.ctm
    """
    files = shared.by_stem(audio)
    if output:
        output_format(output)

    from asr_fusion.experiment.recipes.plugins import import_plugins
    from asr_fusion.experiment.runs.recognizer import Recognizer

    import_plugins(plugins)
    speakers = dict.fromkeys(files, "speaker") if same_speaker else None
    transcripts = Recognizer(run, system, device).transcribe_all(files, speakers)
    for id, transcript in transcripts.items():
        click.echo(f"{id} {transcript.text}".rstrip())
    if output:
        write_transcripts(output, transcripts)

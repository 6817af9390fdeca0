"""`asr-fusion align`."""

from pathlib import Path

import click

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.cli import options
from asr_fusion.cli import recognizer_options as shared
from asr_fusion.transcripts import Transcript, read_transcripts, write_transcripts
from asr_fusion.transcripts.textgrid import format_textgrid


@click.command("align")
@shared.run_folder
@click.argument("text", type=options.PATH)
@shared.audio
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    required=True,
    help="A .ctm of words, a .TextGrid of words and units, or a folder for one TextGrid per file.",
)
@shared.system
@options.encoding
@options.input_format
@shared.device
@shared.plugins
def command(
    run: Path,
    text: Path,
    audio: tuple[Path, ...],
    output: Path,
    system: str | None,
    encoding: str | None,
    input_format: str | None,
    device: str,
    plugins: tuple[str, ...],
) -> None:
    """Find when each word of TEXT is said. TEXT's ids are the stems of the audio files.

    \b
    Example:
      asr-fusion align runs/baseline-an4 text.txt a.wav b.wav -o words.ctm
    """
    files, kind = shared.by_stem(audio), output.suffix.lower()
    if kind not in (".ctm", ".textgrid", "") or (kind == ".textgrid" and len(files) > 1):
        raise InputError(f"{output}: write a .ctm, a folder, or for one recording a .TextGrid")
    transcripts = read_transcripts(text, encoding=encoding, format=input_format)
    if missing := [id for id in files if id not in transcripts]:
        raise InputError(f"{text} has no transcript with the id {', '.join(missing)}")

    from asr_fusion.experiment.recipes.plugins import import_plugins
    from asr_fusion.experiment.runs.recognizer import Recognizer

    import_plugins(plugins)
    recognizer, aligned, failures = Recognizer(run, system, device), {}, []
    for id, path in files.items():
        try:
            aligned[id] = recognizer.align(path, transcripts[id].tokens)
        except InputError as error:
            failures.append(f"{id}: {error}")
    if kind != ".ctm":
        for id, found in aligned.items():
            grid = format_textgrid({"words": found.words, "units": found.units}, found.duration)
            write_text(output if kind else output / f"{id}.TextGrid", grid)
    elif aligned:
        write_transcripts(output, {id: Transcript(id, own.words) for id, own in aligned.items()})
    if failures:
        raise InputError("\n".join([f"aligned {len(aligned)} of {len(files)} files", *failures]))

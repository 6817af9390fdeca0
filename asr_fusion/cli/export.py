"""`asr-fusion export`: features, state scores, alignments or lattices for other toolkits."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from asr_fusion.base.errors import InputError
from asr_fusion.cli.recognizer_options import by_stem

if TYPE_CHECKING:
    from asr_fusion.corpus import Utterance


@click.command("export")
@click.argument("run_dir", type=click.Path(path_type=Path))
@click.argument("audio", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The folder to write into.",
)
@click.option("--stream", metavar="NAME", help="Write this stream's features.")
@click.option("--system", metavar="NAME", help="Write this system's log state scores.")
@click.option("--alignments", metavar="NAME", help="Write this system's forced alignments.")
@click.option("--lattices", metavar="NAME", help="Write this system's word lattices.")
@click.option(
    "--format",
    type=click.Choice(["kaldi", "htk"]),
    default="kaldi",
    show_default=True,
    help="Of features, scores and lattices.",
)
@click.option(
    "--split",
    "splits",
    multiple=True,
    type=click.Choice(["train", "dev", "test"]),
    help="Only this part of the corpus. May be repeated.",
)
@click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a corpus or noise setting of the run, such as corpus.root after a move.",
)
def command(
    run_dir: Path,
    audio: tuple[Path, ...],
    output: Path,
    stream: str | None,
    system: str | None,
    alignments: str | None,
    lattices: str | None,
    format: Literal["kaldi", "htk"],
    splits: tuple[str, ...],
    changes: tuple[str, ...],
) -> None:
    """Write a run's features, state scores, alignments or lattices as Kaldi or HTK files.

    Without AUDIO, it takes the run's own corpus and writes DIR/train, DIR/dev and DIR/test.
    With AUDIO, an utterance's id is its file's stem.

    \b
    Examples:
      asr-fusion export runs/an4 --stream mfcc -o features
      asr-fusion export runs/an4 new/*.wav --system plp --format htk -o scores
      asr-fusion export runs/an4 --alignments mfcc --split train -o targets
      asr-fusion export runs/an4 --lattices mfcc --split test --format htk -o lattices
    """
    if sum(name is not None for name in (stream, system, alignments, lattices)) != 1:
        raise click.UsageError("give one of --stream, --system, --alignments and --lattices")
    if audio and (alignments or splits or changes):
        raise click.UsageError(
            "--alignments, --split and --set are for the run's corpus, not AUDIO"
        )
    if alignments and format == "htk":
        raise click.UsageError("alignments are written as Kaldi text only; leave out --format")

    from asr_fusion.experiment.runs import export
    from asr_fusion.experiment.runs.stored_run import StoredRun
    from asr_fusion.experiment.stages.kinds.stream import Stream
    from asr_fusion.experiment.stages.kinds.system import System
    from asr_fusion.experiment.stages.kinds.transcriber import Transcriber

    run = StoredRun(run_dir)
    written: tuple[str, ...]
    if lattices:
        write = partial(
            export.export_lattices, run, run.stage(lattices, Transcriber), format=format
        )
        written = ("lat.txt", "words.txt", "frame_shift") if format == "kaldi" else ("*.slf",)
    elif alignments:
        write = partial(export.export_alignments, run, run.stage(alignments, System))
        written = ("ali.txt",)
    else:
        stage = run.stage(stream, Stream) if stream else run.stage(system or "", System)
        write = partial(export.export_frames, run, stage, format=format)
        written = ("feats.ark", "feats.scp") if format == "kaldi" else ("*.htk",)
    parts = {output: _from_files(audio)}
    if not audio:
        own = export.splits_of_run(run_dir, dict(map(_parse_change, changes)))
        parts = {output / split: own[split] for split in splits or own}
    if there := [file for folder in parts for name in written for file in folder.glob(name)]:
        raise InputError(f"{there[0]} exists; choose another folder, or delete its files first")
    for folder, utterances in parts.items():
        click.echo(f"{folder}: {write(utterances, folder)} of {len(utterances)} utterances")


def _from_files(paths: Sequence[Path]) -> tuple["Utterance", ...]:
    from asr_fusion.audio.files import AudioFile
    from asr_fusion.corpus import Utterance
    from asr_fusion.corpus.problems import MAX_DURATION

    files = {id: AudioFile(path) for id, path in by_stem(paths).items()}
    for file in files.values():
        if not 0.01 <= file.duration <= MAX_DURATION:
            limits = f"export takes 0.01 to {MAX_DURATION:g} s"
            raise InputError(f"{file.path}: lasts {file.duration:.2f} s; {limits}")
    return tuple(Utterance(id, file) for id, file in files.items())


def _parse_change(change: str) -> tuple[str, Any]:
    import yaml

    key, has_value, value = change.partition("=")
    if not has_value:
        raise click.UsageError(f"--set takes KEY=VALUE, not '{change}'")
    try:
        return key, value if key.endswith(".root") else yaml.safe_load(value)
    except yaml.YAMLError:
        return key, value

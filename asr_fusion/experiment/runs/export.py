"""A finished run's features, state scores, alignments or lattices, as files for other toolkits."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
import yaml

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Utterance, add_noise, find_problems, load_corpus, skip_problems
from asr_fusion.corpus.archives import write_matrices
from asr_fusion.corpus.problems import warn_of
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.runs.stored_run import StoredRun
from asr_fusion.experiment.stages.combinations.mbr import lattices_of
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.formats.lattices import kaldi, slf
from asr_fusion.transcripts.formats.source import file_stem

Format = Literal["kaldi", "htk"]


def splits_of_run(folder: Path, changes: Mapping[str, Any]) -> dict[str, tuple[Utterance, ...]]:
    """The utterances that a run used. `changes` holds settings such as "corpus.root"."""
    path = folder / "config.yaml"
    try:
        config = yaml.safe_load(read_text(path))
        groups = {name: dict(config[name]) for name in ("corpus", "noise")}
    except (yaml.YAMLError, KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged: it must hold `corpus` and `noise`") from None
    # A run folder may come from anyone, so its word is not enough to run a command.
    groups["corpus"].pop("allow_commands", None)
    for key, value in changes.items():
        group, _, setting = key.partition(".")
        if group not in groups:
            raise InputError(f"only corpus.KEY and noise.KEY can be set here, not '{key}'")
        groups[group][setting] = value
    try:
        corpus = load_corpus(**groups["corpus"])
    except InputError as error:
        raise InputError(f"{error} (to change the run's setting: --set corpus.KEY=VALUE)") from None
    problems = find_problems(corpus)
    warn_of(problems)
    return add_noise(skip_problems(corpus, problems), groups["noise"]).splits


def export_frames(
    run: StoredRun,
    stage: Stream | System,
    utterances: Sequence[Utterance],
    folder: Path,
    format: Format,
) -> int:
    """Write a stream's features or a system's log scores. Returns the number of utterances."""
    with run.dataset(utterances) as data, torch.no_grad():
        batches = stage.features(data) if isinstance(stage, Stream) else stage.scores(data)
        return write_matrices(folder, _by_utterance(batches, f"export {stage}"), format)


def export_alignments(
    run: StoredRun, system: System, utterances: Sequence[Utterance], folder: Path
) -> int:
    """Write `ali.txt`, a Kaldi text archive with each frame's pdf, and `pdfs.txt`, their names.

    Returns the number of utterances that could be aligned; the others have no line.
    """
    with run.dataset(utterances) as data, torch.no_grad():
        paths = dict(_by_utterance(system.alignments(data), f"export {system}"))
    aligned = {id: pdfs for id, pdfs in sorted(paths.items()) if len(pdfs) and pdfs.min() >= 0}
    lines = (f"{id} {' '.join(map(str, pdfs.tolist()))}\n" for id, pdfs in aligned.items())
    write_text(folder / "ali.txt", "".join(lines))
    topology = system.hmms.topology
    places = enumerate(zip(topology.pdf_unit.tolist(), topology.pdf_position.tolist(), strict=True))
    names = (f"{pdf} {topology.units[unit]} {state}\n" for pdf, (unit, state) in places)
    write_text(folder / "pdfs.txt", "".join(names))
    return len(aligned)


def export_lattices(
    run: StoredRun,
    stage: Transcriber,
    utterances: Sequence[Utterance],
    folder: Path,
    format: Format,
) -> int:
    """Write Kaldi's `lat.txt` and `words.txt`, or an SLF file for each of the utterances."""
    with run.dataset(utterances) as data, torch.no_grad():
        lattices = lattices_of(stage, data)
    if format == "kaldi":
        files = kaldi.write(lattices)
    else:
        files = {f"{file_stem(id)}.slf": slf.write(id, it) for id, it in lattices.items()}
    for name, text in files.items():
        write_text(folder / name, text)
    return len(lattices)


def _by_utterance(batches: Batches, description: str) -> Iterator[tuple[str, np.ndarray]]:
    for index in batches.share(description):
        batch = batches[index]
        rows = zip(batch.utterances, batch.values.cpu(), batch.lengths.tolist(), strict=True)
        for utterance, values, length in rows:
            yield utterance.id, values[:length].numpy()

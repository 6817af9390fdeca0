"""The folder that a run leaves: who may write there, and what is written."""

import json
import platform
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from asr_fusion import __version__
from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.base.locks import Lock
from asr_fusion.base.manifest import MANIFEST
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.runs.evaluation import Decoded
from asr_fusion.transcripts import write_transcripts

FORMAT = 1

_WRITTEN = ("config.yaml", "results.json", "report.html", "models", "hypotheses", "references")
_LIBRARIES = ("torch", "torchaudio", "lightning", "numba", "numpy", "hydra-core")
# The ranks of a job that was just killed take a moment to let go.
_SECONDS_FOR_A_DYING_JOB = 10


@contextmanager
def claim(out: Path | None, default: Path, experiment: str) -> Iterator[Path]:
    """Hold `out` for `experiment`; or else the first of `default`, `default-2`... that is free."""
    numbered = (default.with_name(f"{default.name}-{n}") if n > 1 else default for n in count(1))
    for folder in [out] if out else numbered:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = Lock(folder / ".lock")
            is_free = lock.acquire(timeout=_SECONDS_FOR_A_DYING_JOB if out else 0)
        except OSError as error:
            raise InputError(f"out: cannot write to {folder}: {error.strerror}") from None
        obstacle: str | None = "is in use by a running job"
        if is_free:
            try:
                if not (obstacle := _obstacle(folder, experiment)):
                    yield folder
                    return
            finally:
                lock.release()
    raise InputError(f"out: {out} {obstacle}; choose another folder, or delete this one")


def _obstacle(folder: Path, experiment: str) -> str | None:
    try:
        earlier = json.loads((folder / "run.json").read_bytes())["experiment"]
    except (OSError, ValueError, KeyError, TypeError):
        foreign = [name for name in (*_WRITTEN, "run.json") if (folder / name).exists()]
        return f"holds a {foreign[0]} that no run wrote" if foreign else None
    # All the work of an unfinished run is in the cache, so its folder holds nothing to lose.
    if earlier != experiment and (folder / "results.json").exists():
        return "holds a different experiment (other settings or data)"
    return None


def write_provenance(
    folder: Path,
    experiment: str,
    config: Mapping[str, Any],
    data: str,
    seconds: Mapping[str, float],
) -> None:
    versions = {"asr-fusion": __version__, "python": platform.python_version()}
    record = {
        "format": FORMAT,
        "experiment": experiment,
        "seed": config["seed"],
        "data_fingerprint": data,
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "seconds": {stage: round(spent, 2) for stage, spent in seconds.items()},
    }
    write_json(folder / "run.json", record)
    write_text(
        folder / "config.yaml", yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True)
    )


def write_transcript_files(folder: Path, decoded: Mapping[str, Decoded]) -> None:
    for name in ("references", "hypotheses"):
        shutil.rmtree(folder / name, ignore_errors=True)
    for split, own in decoded.items():
        write_transcripts(folder / "references" / f"{split}.txt", own.references)
        for system, hypotheses in own.hypotheses.items():
            write_transcripts(folder / "hypotheses" / system / f"{split}.ctm", hypotheses)
    utterances = {
        split: {
            id: {"speaker": u.speaker, "condition": u.condition} for id, u in own.utterances.items()
        }
        for split, own in decoded.items()
    }
    write_json(folder / "references" / "utterances.json", utterances)


def model_parts(recipe: Recipe) -> dict[Path, Path]:
    """The cache folders that inference needs, by their place under `models`. Collective."""
    return {
        Path(stage.section, stage.name, part): source
        for stage in recipe.needed_by(recipe.evaluated)
        for part, source in stage.stored_parts().items()
    }


def write_models(folder: Path, recipe: Recipe, parts: Mapping[Path, Path], selected: str) -> None:
    """Copy all that inference needs, so that the folder works without the cache."""
    scratch, models = folder / "models.partial", folder / "models"
    shutil.rmtree(scratch, ignore_errors=True)
    for place, source in parts.items():
        shutil.copytree(source, scratch / place, ignore=shutil.ignore_patterns(MANIFEST))
    recipe.context.language_model.save(scratch)
    index = {
        "format": FORMAT,
        "sample_rate": recipe.context.sample_rate,
        "selected": selected,
        **recipe.sections(recipe.needed_by(recipe.evaluated)),
    }
    write_json(scratch / "recipe.json", index)
    shutil.rmtree(models, ignore_errors=True)
    scratch.rename(models)


def write_json(path: Path, record: object) -> None:
    write_text(path, json.dumps(record, indent=1, ensure_ascii=False) + "\n")

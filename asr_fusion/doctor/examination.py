"""All checks, on the ranks and devices that `run` would use."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.doctor.findings import Finding, merged
from asr_fusion.doctor.software import check_software
from asr_fusion.doctor.storage import check_storage

if TYPE_CHECKING:
    from asr_fusion.experiment.recipes.settings import TrainerSettings
    from asr_fusion.training.ranks import Ranks


@dataclass(frozen=True)
class _Job:
    accelerator: str
    report: Path


def examine(overrides: Sequence[str] = ()) -> list[Finding] | None:
    """The findings under `run`'s `trainer` keys. None on all but the first task of a cluster."""
    if find_spec("torch") is None and not overrides:
        return [*check_software(), *check_storage()]
    try:
        launch = import_module("asr_fusion.experiment.cluster.launch").launch
    except Exception as error:  # A broken installation raises all kinds.
        advice = "install torch and the other libraries again"
        return _without_ranks(Finding("speech", "failure", f"does not load: {error}", advice))
    trainer = _trainer(overrides)
    with TemporaryDirectory() as folder:
        try:
            job = _Job(trainer.accelerator, Path(folder, "findings.json"))
            report = launch(_on_every_rank, job, trainer)
        except InputError as error:
            return _without_ranks(Finding("ranks", "failure", str(error)))
        return [Finding(**it) for it in json.loads(report.read_bytes())] if report else None


def _without_ranks(reason: Finding) -> list[Finding]:
    return [*check_software(), reason, *check_storage()]


def _trainer(overrides: Sequence[str]) -> "TrainerSettings":
    from asr_fusion.experiment.recipes.config import compose_config
    from asr_fusion.experiment.recipes.settings import TrainerSettings
    from asr_fusion.experiment.recipes.validation import validate

    for override in overrides:
        if not override.startswith(("trainer.", "trainer=")):
            raise InputError(
                f"doctor takes only the keys of trainer, such as trainer.devices=2, not "
                f"'{override}'. To try a cluster's nodes, start it with srun"
            )
    return validate(TrainerSettings, compose_config(overrides)["trainer"], "trainer")


def _on_every_rank(job: _Job, ranks: "Ranks") -> Path | None:
    from asr_fusion.doctor.collectives import check_collective
    from asr_fusion.doctor.computing import check_computing

    collective = check_collective(ranks)  # First, as only this one gives up on a hang.
    own = [
        *check_software(),
        *check_computing(ranks.device, job.accelerator),
        collective,
        *check_storage(ranks.rank, ranks.nodes, ranks.gather),
    ]
    findings = merged(ranks.gather(own))
    if sum(it.check == "versions" for it in findings) > 1:
        advice = "start every rank from the same environment"
        findings.append(Finding("versions", "failure", "they differ between the ranks", advice))
    if not ranks.is_first:
        return None
    write_text(job.report, json.dumps([asdict(it) for it in findings]))
    return job.report

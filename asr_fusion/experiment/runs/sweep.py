"""Many runs from one command, through Hydra's launchers and sweepers."""

import json
import logging
import math
import operator
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.base.progress import show_log
from asr_fusion.experiment.cluster.failures import RankFailure, explain
from asr_fusion.experiment.cluster.tasks import find_task
from asr_fusion.experiment.engine.cache import digest
from asr_fusion.experiment.recipes.config import (
    CONFIGS,
    compose_unresolved,
    hydra_errors,
    plain_config,
    prepare_overrides,
)
from asr_fusion.experiment.runs.run import check_config, run_config

_FAILURE = "error.txt"
_PLUGINS = {
    "launcher=joblib": "joblib_launcher",
    "launcher=local": "submitit_launcher",
    "launcher=slurm": "submitit_launcher",
    "sweeper=optuna": "optuna_sweeper",
}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sweep:
    folder: Path
    failures: list[str]
    """Why each failed job failed."""


def run_sweep(overrides: Sequence[str], finish_job: Callable[[Path], object]) -> Sweep:
    """Run every job in a numbered folder of its own, and call `finish_job` on that folder."""
    _require_plugins(overrides)
    _register_resolvers()
    prepared = prepare_overrides(overrides, sweep=True)
    if any(o.key_or_group == "out" and o.is_sweep_override() for o in _parse(prepared)):
        raise InputError("a sweep has one `out`, in which each job gets a numbered folder")
    first = compose_unresolved(_first_job(prepared))
    settings = check_config(plain_config(first, first.hydra.runtime.choices))
    default = f"runs/sweep-{settings.recipe}-{digest(sorted(overrides))[:6]}"
    folder = Path(settings.out or default).expanduser().absolute()
    if (folder / "run.json").exists():
        raise InputError(f"out: {folder} holds a single run; choose another folder for the sweep")

    is_submitted = "submitit" in first.hydra.launcher._target_

    def job(config: DictConfig) -> float:
        return _run_job(config, finish_job, is_submitted)

    # Hydra's only way into a sweep reads the command line, and hides errors unless told not to.
    arguments = ["asr-fusion", "--multirun", *prepared, *prepare_overrides([f"out={folder}"])]
    with (
        patch.object(sys, "argv", arguments),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
        hydra_errors(),
        _watching_submitted_jobs(folder) if is_submitted else nullcontext(),
    ):
        hydra.main(str(CONFIGS), "config", version_base="1.3")(job)()
    reports = sorted(folder.glob(f"*/{_FAILURE}"))
    return Sweep(folder, [f"job {path.parent.name}: {path.read_text('utf-8')}" for path in reports])


def _register_resolvers() -> None:
    """For `configs/launcher`."""
    OmegaConf.register_new_resolver("times", operator.mul, replace=True)
    OmegaConf.register_new_resolver(
        "gpus_for",
        lambda accelerator, devices: devices if accelerator == "gpu" else None,
        replace=True,
    )


def _watching_submitted_jobs(folder: Path) -> AbstractContextManager[None]:
    """A job that is killed or cancelled cannot leave its report, so the sweep writes one."""
    from asr_fusion.experiment.cluster.submission import submitting

    def forget_failure(number: int) -> None:
        (folder / str(number) / _FAILURE).unlink(missing_ok=True)

    def report_loss(number: int, story: str) -> float:
        if not (report := folder / str(number) / _FAILURE).exists():
            write_text(report, story)
        return math.inf

    return submitting(forget_failure, report_loss)


def _run_job(config: DictConfig, finish_job: Callable[[Path], object], is_submitted: bool) -> float:
    """The dev WER of the selected system. A job that fails does so alone."""
    show_log()
    runtime = HydraConfig.get().runtime
    folder = Path(runtime.output_dir)
    task = find_task()
    if not task or task.rank == 0:
        (folder / _FAILURE).unlink(missing_ok=True)
    try:
        if not run_config(plain_config(config, runtime.choices) | {"out": str(folder)}):
            return math.nan
        finish_job(folder)
    except Exception as error:
        failure = explain(error)
        logger.warning("job %s failed: %s", folder.name, failure)
        try:
            write_text(folder / _FAILURE, failure)
        finally:
            if is_submitted or (task and isinstance(error, RankFailure)):
                # Hydra would swallow any other exception, and the scheduler would see a success.
                raise SystemExit(1) from None
        return math.inf
    results = json.loads((folder / "results.json").read_bytes())
    return float(results["systems"][results["selected"]]["dev"]["wer"])


def _first_job(prepared: Sequence[str]) -> list[str]:
    """The overrides of one job, so that mistakes show before any is sent off."""
    overrides = []
    for text, override in zip(prepared, _parse(prepared), strict=True):
        if override.is_interval_sweep():
            text = f"{override.get_key_element()}={_as_number(override.value().start)}"
        elif override.is_sweep_override():
            text = f"{override.get_key_element()}={next(override.sweep_string_iterator())}"
        overrides.append(text)
    return overrides


def _as_number(value: float) -> float:
    return int(value) if float(value).is_integer() else value


def _parse(prepared: Sequence[str]) -> list:
    with hydra_errors():
        return OverridesParser.create().parse_overrides(list(prepared))


def _require_plugins(overrides: Sequence[str]) -> None:
    for override in set(overrides) & set(_PLUGINS):
        module = f"hydra_plugins.hydra_{_PLUGINS[override]}"
        if not (find_spec("hydra_plugins") and find_spec(module)):
            raise InputError(f"{override} needs an extra: in the clone, pip install '.[sweeps]'")

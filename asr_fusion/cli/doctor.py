"""`asr-fusion doctor`."""

import os
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from asr_fusion.cli import options

if TYPE_CHECKING:
    from asr_fusion.doctor.findings import Finding

_COLOURS = {"ok": "green", "warning": "yellow", "failure": "red"}


@click.command("doctor")
@click.argument("overrides", metavar="[trainer.KEY=VALUE]...", nargs=-1)
@options.as_json
def command(overrides: tuple[str, ...], as_json: bool) -> None:
    """Check a new machine or cluster, measure its speed, and say what to mend.

    It checks the libraries, the devices, the kernels, a sum over the ranks, and the cache folder
    with its locks. Start it as you would start `run`. The exit status is 1 if a check fails.

    \b
    Examples:
      asr-fusion doctor
      asr-fusion doctor trainer.accelerator=gpu trainer.devices=4
      srun --nodes 2 --ntasks-per-node 4 --gpus-per-node 4 asr-fusion doctor --json
    """
    os.environ.setdefault("GOMP_SPINCOUNT", "10000")  # As `run` does, so that speeds compare.
    from asr_fusion.doctor.examination import examine

    findings = examine(overrides)
    if findings is None:
        return
    is_well = all(it.status != "failure" for it in findings)
    if as_json:
        options.print_json({"format": 1, "ok": is_well, "checks": list(map(asdict, findings))})
    else:
        _print(findings)
    if not is_well:
        raise SystemExit(1)


def _print(findings: list["Finding"]) -> None:
    for it in findings:
        status = click.style(f"{it.status:8}", fg=_COLOURS[it.status])
        where = f" (rank {', '.join(map(str, it.ranks))})" if it.ranks else ""
        speeds = ", ".join(f"{speed:,.0f} {unit}" for unit, speed in it.speeds.items())
        click.echo(f"{status} {it.check:10} {it.detail}{where}{speeds and ': '}{speeds}")
    # An error of ours names its own remedy.
    remedies = dict.fromkeys(
        f"  {it.check}: {it.advice or it.detail}" for it in findings if it.status != "ok"
    )
    click.echo("\n".join(["\nTo mend:", *remedies]) if remedies else "\nNothing to mend.")

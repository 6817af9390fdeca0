"""`asr-fusion run`."""

import os

import click

from asr_fusion.base.errors import InputError


@click.command("run")
@click.argument("overrides", metavar="[KEY=VALUE]...", nargs=-1)
@click.option("-m", "--multirun", is_flag=True, help="Sweep over values such as seed=1,2,3.")
@click.option("--show-config", is_flag=True, help="Print the composed config, and run nothing.")
def command(overrides: tuple[str, ...], multirun: bool, show_config: bool) -> None:
    """Train a recipe's recognisers, fuse them and write a report.

    The main keys are recipe, corpus, corpus.root, noise, noise.root, out, seed, folds and
    trainer.devices. A recipe is a built-in name or a YAML file of your own.

    \b
    Examples:
      asr-fusion run
      asr-fusion run recipe=feature_fusion corpus=an4 out=runs/an4
      asr-fusion run -m systems.mfcc.components=4,8,16
    """
    from asr_fusion.base.progress import show_log

    # Read when torch loads. Its threads spin for milliseconds by default, which on shared cores
    # slows a run many times over.
    os.environ.setdefault("GOMP_SPINCOUNT", "10000")
    show_log()
    if show_config:
        _show_config(overrides)
    elif multirun:
        _sweep(overrides)
    else:
        _run_once(overrides)


def _show_config(overrides: tuple[str, ...]) -> None:
    import yaml

    from asr_fusion.experiment.recipes.config import compose_config

    text = yaml.safe_dump(compose_config(overrides), sort_keys=False, allow_unicode=True)
    click.echo(text, nl=False)


def _run_once(overrides: tuple[str, ...]) -> None:
    from asr_fusion.experiment.recipes.config import compose_config

    # Composed first, so that a mistyped name need not wait for torch to load.
    config = compose_config(overrides)

    from asr_fusion.experiment.runs.run import run_config
    from asr_fusion.report import print_results, write_report

    if folder := run_config(config):
        write_report(folder)
        print_results(folder)


def _sweep(overrides: tuple[str, ...]) -> None:
    from asr_fusion.experiment.runs.sweep import run_sweep
    from asr_fusion.report import compare_runs, write_report

    sweep = run_sweep(overrides, finish_job=write_report)
    if any(sweep.folder.glob("*/results.json")):
        compare_runs([sweep.folder], sweep.folder / "report.html")
    if sweep.failures:
        raise InputError("\n".join(sweep.failures))

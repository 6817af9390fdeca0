"""`asr-fusion run`."""

from pathlib import Path

import click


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
    import yaml

    from asr_fusion.experiment.config import compose_config
    from asr_fusion.progress import show_log

    if show_config:
        click.echo(yaml.safe_dump(compose_config(overrides), sort_keys=False, allow_unicode=True), nl=False)
        return
    show_log()
    if multirun:
        from asr_fusion.experiment.sweep import sweep
        from asr_fusion.report import compare_runs

        folder, jobs = sweep(overrides, finish_job=_write_report)
        compare_runs(jobs, folder / "report.html")
        return
    config = compose_config(overrides)

    from asr_fusion.experiment.run import run_config

    if run_folder := run_config(config):
        _write_report(run_folder)


def _write_report(folder: Path) -> None:
    import json

    for name, system in json.loads((folder / "results.json").read_text())["systems"].items():
        click.echo(
            f"{name:30} "
            + " ".join(f"{s} {system[s]['wer']:.2f}" for s in ("dev", "test") if s in system)
        )
    try:
        from asr_fusion.report import print_results, write_report
    except ImportError:
        return
    write_report(folder)
    print_results(folder)

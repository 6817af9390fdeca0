"""`asr-fusion cache`."""

import click


@click.command("cache")
@click.option(
    "--prune",
    "days",
    type=click.FloatRange(min=0),
    metavar="DAYS",
    help="Delete the entries that no run has used for DAYS; 0 deletes all.",
)
@click.option("--all", "show_all", is_flag=True, help="List every entry, not just the largest.")
def command(days: float | None, show_all: bool) -> None:
    """Show or prune the stage cache. Run folders do not depend on it.

    What a running job uses is never deleted. ASR_FUSION_CACHE sets the cache's place.

    \b
    Examples:
      asr-fusion cache
      asr-fusion cache --prune 30
    """
    from rich.filesize import decimal

    from asr_fusion.base.folders import cache_folder
    from asr_fusion.experiment.engine.cache_upkeep import list_entries, prune

    root = cache_folder() / "stages"
    if days is not None:
        deleted = prune(root, days)
        click.echo(f"Deleted {len(deleted)} entries, {decimal(sum(e.bytes for e in deleted))}.")
    entries = list_entries(root)
    if days is None and entries:
        click.echo(f"{'size':>10}  {'days unused':>11}  entry")
        for entry in sorted(entries, key=lambda entry: -entry.bytes)[: None if show_all else 15]:
            click.echo(
                f"{decimal(entry.bytes):>10}  {entry.days_unused:11.1f}  {entry.description}"
            )
    click.echo(f"{root} holds {len(entries)} entries, {decimal(sum(e.bytes for e in entries))}.")

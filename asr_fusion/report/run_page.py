"""The page of one run."""

from pathlib import Path

import yaml
from markupsafe import Markup

from asr_fusion.report import plots
from asr_fusion.report.error_view import ErrorView
from asr_fusion.report.finished_run import FinishedRun
from asr_fusion.report.noise_view import NoiseView
from asr_fusion.report.overlap import Overlap
from asr_fusion.report.pages import write_page
from asr_fusion.scoring import compare
from asr_fusion.transcripts import Transcript
from asr_fusion.transcripts.limits import paused_garbage_collection

_MAX_COMPARED = 12


def write_report(run_dir: Path | str, out: Path | str | None = None) -> Path:
    """Write the run's page, by default as `report.html` in its folder. Returns the page's path."""
    run = FinishedRun(run_dir)
    analyses = run.results.get("analyses", {})
    overlaps = {name: Overlap(item) for name, item in analyses.items() if "lbwer" in item}
    others = {name: item for name, item in analyses.items() if name not in overlaps}
    with paused_garbage_collection():
        return write_page(
            Path(out or run.folder / "report.html"),
            "run.html",
            run=run,
            full_scale=_full_scale(run),
            gain_plot=_gain_plot(run),
            noise=NoiseView(run),
            overlaps=overlaps or _measure_overlap(run),
            other_analyses={name: _as_yaml(item) for name, item in others.items()},
            errors=ErrorView(run) if run.has_transcripts else None,
            config=_as_yaml(run.config) if run.config else "",
        )


def _full_scale(run: FinishedRun) -> float:
    """The WER at which a bar, or its whisker, fills its cell."""
    counts = [system[run.split] for system in run.systems.values()]
    return max(max([item["wer"], *item.get("interval", [])]) for item in counts) or 1.0


def _gain_plot(run: FinishedRun) -> Markup | None:
    """The paired gain over the best single system, for the best of the others on dev."""
    single = run.best_single
    rivals = [name for name in run.ranking if name != single and run.level(name) != "bound"]
    if not (single and rivals and run.has_transcripts):
        return None
    baseline = run.samples(single)
    tests = {name: compare(baseline, run.samples(name)) for name in rivals[:_MAX_COMPARED]}
    if run.gain and run.gain.fused in tests:
        tests[run.gain.fused] = run.gain.test
    rows = {name: (test.difference, *test.interval) for name, test in tests.items()}
    return plots.intervals(rows, f"gain in {run.split} WER points")


def _measure_overlap(run: FinishedRun) -> dict[str, Overlap]:
    """The matrices on dev of the best systems that could vote, for a recipe that has none."""
    voters = [name for name in run.ranking if run.level(name) not in ("words", "bound")]
    if len(voters) < 2 or not run.has_transcripts:
        return {}
    from asr_fusion.fusion.words import complementarity

    references = run.references("dev")
    if not any(item.words for item in references.values()):
        return {}
    silence = {id: Transcript(id) for id in references}
    systems = {name: silence | run.hypotheses(name, "dev") for name in voters[:_MAX_COMPARED]}
    found = complementarity(references, systems)
    matrices = {"lbwer": found.lbwer.tolist(), "dwer": found.dwer.tolist()}
    return {"": Overlap({"systems": list(found.systems), "split": "dev", **matrices})}


def _as_yaml(record: object) -> str:
    return yaml.safe_dump(record, sort_keys=False, allow_unicode=True, default_flow_style=None)

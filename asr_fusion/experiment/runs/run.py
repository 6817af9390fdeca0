"""One experiment from its config to its run folder."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from asr_fusion.base.errors import InputError
from asr_fusion.base.folders import cache_folder
from asr_fusion.corpus import (
    Corpus,
    NoiseSettings,
    Problem,
    add_noise,
    find_problems,
    load_corpus,
    skip_problems,
    speaker_folds,
)
from asr_fusion.corpus.problems import warn_of
from asr_fusion.corpus.settings import existing_path, parse_settings
from asr_fusion.experiment.cluster.allocator import reuse_freed_memory
from asr_fusion.experiment.cluster.launch import launch
from asr_fusion.experiment.engine.cache import StageCache, digest
from asr_fusion.experiment.engine.cache_upkeep import in_use
from asr_fusion.experiment.engine.code.keys import CodeKeys
from asr_fusion.experiment.engine.code.sources import remember_imported
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.recipes.config import compose_config
from asr_fusion.experiment.recipes.plugins import import_plugins
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.recipes.settings import RunSettings
from asr_fusion.experiment.recipes.validation import validate
from asr_fusion.experiment.runs import run_folder
from asr_fusion.experiment.runs.evaluation import decode, summarize
from asr_fusion.experiment.runs.excerpts import cut_out
from asr_fusion.experiment.stages.kinds.analysis import Analysis
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.training.ranks import Ranks

logger = logging.getLogger(__name__)


def run_recipe(*overrides: str) -> Path | None:
    """Do what `asr-fusion run` does with the same arguments, but for the table and the page.

    Returns the run folder, or None on a cluster's ranks after the first.
    """
    return run_config(compose_config(overrides))


def run_config(config: Mapping[str, Any]) -> Path | None:
    settings = check_config(config)
    with in_use(cache_folder() / "stages"):
        try:
            return launch(_run_rank, settings, settings.trainer)
        finally:
            # A notebook may edit what this run imported late, and run again.
            remember_imported()


def check_config(config: Mapping[str, Any]) -> RunSettings:
    """Find every mistake that can be found without the data."""
    settings = validate(RunSettings, config, "")
    _build_recipe(settings)
    _noise_settings(settings)
    return settings


def _run_rank(settings: RunSettings, ranks: Ranks) -> Path | None:
    reuse_freed_memory()
    recipe = _build_recipe(settings)
    code = _read_code(recipe, ranks)
    corpus, problems = _checked_corpus(settings, ranks)
    cache = StageCache(cache_folder() / "stages", ranks)
    if excerpts := settings.excerpts:
        quiet = settings.model_copy(update={"noise": {}})
        clean = recipe.bound_to(_context(quiet, corpus, cache, code))
        aligner = clean.find(excerpts.aligned_by, System)
        corpus = cut_out(aligner, excerpts.words, excerpts.pronunciations, excerpts.speakers)
    folds = speaker_folds(corpus, settings.folds) if settings.folds else [corpus]
    recipes = [recipe.bound_to(_context(settings, fold, cache, code)) for fold in folds]
    data = digest([_fingerprints(recipe.context) for recipe in recipes])
    outside = [stage.outside_inputs() for stage in recipes[0].stages]
    experiment = digest(recipe.sections(recipe.stages), outside, settings.seed, data)
    if len(set(ranks.gather((experiment, settings.trainer.batch_frames)))) > 1:
        raise InputError("the ranks have different settings or data; all must run the same command")
    config = settings.model_dump()

    with ExitStack() as stack:
        if ranks.is_first:
            out = Path(settings.out).expanduser() if settings.out else None
            default = Path("runs", f"{settings.recipe}-{corpus.name}")
            folder = stack.enter_context(run_folder.claim(out, default, experiment))
            run_folder.write_provenance(folder, experiment, config, data, {})
        decoded = decode(recipes, settings.evaluate)
        results = summarize(recipes[0], decoded)
        # No one fold's models stand for a pooled result.
        parts = None if settings.folds else run_folder.model_parts(recipes[0])
        if not ranks.is_first:
            return None
        if parts is not None:
            run_folder.write_models(folder, recipes[0], parts, results["selected"])
        run_folder.write_transcript_files(folder, decoded)
        run_folder.write_provenance(folder, experiment, config, data, cache.seconds)
        results |= {
            "recipe": settings.recipe,
            "folds": settings.folds,
            "corpus": _describe(corpus),
            "problems": [asdict(problem) | {"skipped": problem.skipped} for problem in problems],
        }
        run_folder.write_json(folder / "results.json", results)
        return folder


def _build_recipe(settings: RunSettings) -> Recipe:
    import_plugins(settings.plugins)
    recipe = Recipe(settings.sections)
    if not any(stage.is_selectable for stage in recipe.evaluated):
        raise InputError("the recipe has no system to evaluate")
    for analysis in recipe.all(Analysis):
        if hidden := [system for system in analysis.of if not system.evaluate]:
            raise InputError(f"analyses.{analysis.name}: {hidden[0]} needs `evaluate: true`")
    if settings.excerpts:
        recipe.find(settings.excerpts.aligned_by, System)
    return recipe


def _read_code(recipe: Recipe, ranks: Ranks) -> CodeKeys:
    """All at the start, so that an edit during the run cannot give the ranks different keys."""
    code = CodeKeys()
    for stage in recipe.stages:
        keys = code.of(type(stage)), code.of(type(stage), stage.code_after_fit)
        if len(set(ranks.gather(keys))) > 1:
            raise InputError(f"the ranks have different code for {stage}; give all the same files")
    return code


def _noise_settings(settings: RunSettings) -> NoiseSettings:
    noise = parse_settings(NoiseSettings, "noise", settings.noise)
    if noise.root:
        existing_path(noise.root, "noise.root")
    return noise


def _checked_corpus(settings: RunSettings, ranks: Ranks) -> tuple[Corpus, Sequence[Problem]]:
    # The first rank goes ahead, as it may have to download or synthesise the corpus.
    corpus = load_corpus(**settings.corpus) if ranks.is_first else None
    problems = ranks.from_first(find_problems(corpus) if corpus else [])
    corpus = corpus or load_corpus(**settings.corpus)
    sizes = ", ".join(f"{len(utterances)} {split}" for split, utterances in corpus.splits.items())
    kind = " (synthetic speech)" if corpus.synthetic else ""
    logger.info("corpus %s%s: %s utterances", corpus.name, kind, sizes)
    warn_of(problems)
    return skip_problems(corpus, problems), problems


def _context(settings: RunSettings, corpus: Corpus, cache: StageCache, code: CodeKeys) -> Context:
    noise = _noise_settings(settings)
    return Context(
        cache,
        corpus.sample_rate,
        corpus.language_model,
        settings.seed,
        settings.trainer.batch_frames,
        corpus=add_noise(corpus, noise),
        noise_root=noise.root,
        code=code,
    )


def _fingerprints(context: Context) -> list[str]:
    corpus = context.require_corpus()
    splits = [context.dataset(split).fingerprint for split in corpus.splits]
    return [*splits, corpus.lexicon.fingerprint, corpus.language_model.fingerprint]


def _describe(corpus: Corpus) -> dict[str, Any]:
    splits = {
        split: {
            "utterances": len(utterances),
            "speakers": len({u.speaker for u in utterances} - {None}),
            "seconds": round(sum(u.audio.duration for u in utterances), 1),
        }
        for split, utterances in corpus.splits.items()
    }
    return {"name": corpus.name, "synthetic": corpus.synthetic, "splits": splits}

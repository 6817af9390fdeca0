"""Decoding every system of a recipe, and the figures of `results.json`."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from asr_fusion.corpus import Utterance
from asr_fusion.corpus.records import CLEAN
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.stages.kinds.analysis import Analysis
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.scoring import ErrorCounts, bootstrap_interval, compare, count_errors
from asr_fusion.transcripts import Transcript
from asr_fusion.transcripts.lattices import NO_WORD, oracle_errors

FORMAT = 1


@dataclass
class Decoded:
    """The utterances of one split, and each system's hypotheses of them."""

    utterances: dict[str, Utterance] = field(default_factory=dict)
    hypotheses: dict[str, dict[str, Transcript]] = field(default_factory=lambda: defaultdict(dict))
    lattices: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """The `oracle_errors` and word `arcs` of each system that has lattices."""

    @property
    def references(self) -> dict[str, Transcript]:
        return {
            id: Transcript.from_text(id, " ".join(u.words), u.speaker)
            for id, u in self.utterances.items()
        }

    def counts(self, system: str) -> dict[str, ErrorCounts]:
        hypotheses = self.hypotheses[system]
        return {
            id: count_errors(u.words, hypotheses[id].tokens) for id, u in self.utterances.items()
        }

    def by_recording(self, counts: Mapping[str, ErrorCounts]) -> list[ErrorCounts]:
        """Noisy copies of an utterance are not independent, so they are resampled together."""
        totals: dict[str, ErrorCounts] = defaultdict(ErrorCounts)
        for id, own in counts.items():
            totals[self.utterances[id].id.removesuffix(f"@{self.utterances[id].condition}")] += own
        return list(totals.values())


def decode(recipes: Sequence[Recipe], splits: Sequence[str]) -> dict[str, Decoded]:
    """Run all stages, and pool the splits of `recipes`, which are one per speaker fold."""
    pooled = {split: Decoded() for split in splits}
    for fold, recipe in enumerate(recipes, start=1):
        for split, decoded in pooled.items():
            data = recipe.context.dataset(split)
            # The folds' test sets are disjoint, but their dev sets may overlap.
            prefix = f"fold{fold}-" if len(recipes) > 1 and split == "dev" else ""
            decoded.utterances |= {prefix + u.id: u for u in data.utterances}
            for stage in recipe.evaluated:
                own = stage.dev_transcripts() if split == "dev" else stage.transcripts(data)
                decoded.hypotheses[stage.name] |= {
                    prefix + u.id: replace(own[u.id], id=prefix + u.id) for u in data.utterances
                }
                if isinstance(stage, System) and type(stage).transcribe is System.transcribe:
                    decoded.lattices[stage.name].update(_lattice_counts(stage, data))
    return pooled


def _lattice_counts(system: System, data: Dataset) -> dict[str, int]:
    lattices = system.lattices(data)
    return {
        "oracle_errors": sum(oracle_errors(lattices[u.id], u.words) for u in data.utterances),
        "arcs": sum(int((lattice.words != NO_WORD).sum()) for lattice in lattices.values()),
    }


def summarize(recipe: Recipe, decoded: Mapping[str, Decoded]) -> dict[str, Any]:
    """The systems' figures, the choice among them on dev, and the analyses."""
    stages = recipe.evaluated
    counts = {
        split: {stage.name: own.counts(stage.name) for stage in stages}
        for split, own in decoded.items()
    }
    systems = {
        stage.name: _describe(stage)
        | {
            split: _figures(own, stage.name, counts[split][stage.name])
            for split, own in decoded.items()
        }
        for stage in stages
    }

    def best_on_dev(names: list[str]) -> str | None:
        return min(names, key=lambda name: systems[name]["dev"]["errors"], default=None)

    def gain(split: str, fused: str, single: str) -> dict[str, Any]:
        before, after = (decoded[split].by_recording(counts[split][n]) for n in (single, fused))
        return asdict(compare(before, after))

    selectable = [stage.name for stage in stages if stage.is_selectable]
    single = best_on_dev([name for name in selectable if not systems[name]["fuses"]])
    fused = best_on_dev([name for name in selectable if systems[name]["fuses"]])
    return {
        "format": FORMAT,
        "selected": best_on_dev(selectable),
        "best_single": single,
        "best_fused": fused,
        "gain": {split: gain(split, fused, single) for split in decoded if fused and single},
        "systems": systems,
        "analyses": {
            analysis.name: _analyse(analysis, decoded[analysis.split])
            for analysis in recipe.all(Analysis)
            if analysis.split in decoded
        },
    }


def _describe(stage: Transcriber) -> dict[str, Any]:
    description: dict[str, Any] = {
        "kind": stage.kind,
        "fuses": stage.fuses,
        "level": stage.fusion_level,
        "parameters": stage.num_parameters,
        "selectable": stage.is_selectable,
    }
    if isinstance(stage, System):
        weights = stage.weights
        description["lm_weight"] = weights.lm_weight
        description["insertion_penalty"] = weights.insertion_penalty
    return description


def _figures(decoded: Decoded, system: str, counts: Mapping[str, ErrorCounts]) -> dict[str, Any]:
    figures: dict[str, Any] = sum(counts.values(), ErrorCounts()).to_dict()
    figures["interval"] = bootstrap_interval(decoded.by_recording(counts))
    conditions: dict[str, ErrorCounts] = defaultdict(ErrorCounts)
    for id, own in counts.items():
        conditions[decoded.utterances[id].condition] += own
    if set(conditions) != {CLEAN}:
        figures["conditions"] = {name: own.to_dict() for name, own in conditions.items()}
    if lattices := decoded.lattices.get(system):
        words = max(figures["words"], 1)
        figures["lattices"] = {
            "oracle_wer": 100 * lattices["oracle_errors"] / words,
            "density": lattices["arcs"] / words,
        }
    return figures


def _analyse(analysis: Analysis, decoded: Decoded) -> dict[str, Any]:
    hypotheses = {system.name: decoded.hypotheses[system.name] for system in analysis.of}
    found = analysis.analyse(decoded.references, hypotheses)
    return {"type": analysis.kind, "split": analysis.split, **found}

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
from asr_fusion.experiment.stages.streams.projections import SmoothedStream
from asr_fusion.scoring import ErrorCounts, bootstrap_interval, compare, count_errors
from asr_fusion.transcripts import Transcript
from asr_fusion.transcripts.lattices import NO_WORD, oracle_errors

FORMAT = 1

_Counts = Mapping[str, Mapping[str, Mapping[str, ErrorCounts]]]
"""By split, system and utterance."""


@dataclass
class Decoded:
    """The utterances of one split, and each system's hypotheses of them."""

    utterances: dict[str, Utterance] = field(default_factory=dict)
    hypotheses: dict[str, dict[str, Transcript]] = field(default_factory=lambda: defaultdict(dict))
    lattices: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """The `oracle_errors` and word `arcs` of each system that has lattices."""
    seen: set[str] = field(default_factory=set)
    """The conditions that the training data has too."""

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

    def in_seen_conditions(self, counts: Mapping[str, ErrorCounts]) -> dict[str, ErrorCounts]:
        return {id: own for id, own in counts.items() if self.utterances[id].condition in self.seen}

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
            decoded.seen |= {u.condition for u in recipe.context.dataset("train").utterances}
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
    results = {"format": FORMAT, **_choose(stages, decoded, counts)}

    if all(_has_seen_noise(own) for own in decoded.values()):
        for split, own in decoded.items():
            for name, system in systems.items():
                counts[split][name] = own.in_seen_conditions(counts[split][name])
                system[split]["seen"] = _total(own, counts[split][name])
        conditions = sorted(decoded["dev"].seen)
        results["seen"] = {"conditions": conditions, **_choose(stages, decoded, counts)}

    return results | {
        "systems": systems,
        "analyses": {
            analysis.name: _analyse(analysis, decoded[analysis.split])
            for analysis in recipe.all(Analysis)
            if analysis.split in decoded
        },
    }


def _has_seen_noise(decoded: Decoded) -> bool:
    return any(
        u.condition != CLEAN and u.condition in decoded.seen for u in decoded.utterances.values()
    )


def _choose(
    stages: Sequence[Transcriber], decoded: Mapping[str, Decoded], counts: _Counts
) -> dict[str, Any]:
    """The best stages on dev, and what the best fused one gains over the best single one."""

    def best_on_dev(names: list[str]) -> str | None:
        errors = {name: sum(own.errors for own in counts["dev"][name].values()) for name in names}
        return min(names, key=errors.__getitem__, default=None)

    def gain(split: str, fused: str, single: str) -> dict[str, Any]:
        before, after = (decoded[split].by_recording(counts[split][n]) for n in (single, fused))
        return asdict(compare(before, after))

    selectable = [stage for stage in stages if stage.is_selectable]
    single = best_on_dev([stage.name for stage in selectable if not stage.fuses])
    fused = best_on_dev([stage.name for stage in selectable if stage.fuses])
    return {
        "selected": best_on_dev([stage.name for stage in selectable]),
        "best_single": single,
        "best_fused": fused,
        "gain": {split: gain(split, fused, single) for split in decoded if fused and single},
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
    for stream in stage.inputs():
        if isinstance(stream, SmoothedStream):
            description["alpha"] = stream.projection.details["alpha"]
    return description


def _total(decoded: Decoded, counts: Mapping[str, ErrorCounts]) -> dict[str, Any]:
    interval = bootstrap_interval(decoded.by_recording(counts))
    return sum(counts.values(), ErrorCounts()).to_dict() | {"interval": interval}


def _figures(decoded: Decoded, system: str, counts: Mapping[str, ErrorCounts]) -> dict[str, Any]:
    figures = _total(decoded, counts)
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

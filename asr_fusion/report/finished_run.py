"""A finished run, read back from its folder. Only `results.json` has to be there."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from asr_fusion.base.errors import InputError
from asr_fusion.report.wording import format_interval, format_p_value
from asr_fusion.scoring import Comparison, ErrorCounts, Score, score
from asr_fusion.transcripts import Transcript, read_transcripts
from asr_fusion.transcripts.decoding import read_text

_FORMAT = 1


@dataclass(frozen=True)
class Gain:
    """What the best fused system gains over the best single one, both chosen on dev."""

    fused: str
    single: str
    split: str
    single_wer: float
    test: Comparison
    seen_only: bool = False
    """Both the choice and the gain are of the conditions that training had."""

    @property
    def relative(self) -> float:
        """The share of the single system's errors that fusion removes, in percent."""
        return 100 * self.test.difference / self.single_wer if self.single_wer else 0.0

    @property
    def verdict(self) -> str:
        if not self.test.significant:
            return "not significant"
        return "significant" if self.test.difference > 0 else "significantly worse"

    def __str__(self) -> str:
        change = "gains" if self.test.difference >= 0 else "loses"
        where = f"{self.split} in seen conditions" if self.seen_only else self.split
        return (
            f"On {where}, {self.fused} {change} {abs(self.test.difference):.2f} points "
            f"against {self.single}, the best single system on dev: {self.verdict} "
            f"({format_p_value(self.test.p_value)}, 95% interval of the gain "
            f"{format_interval(self.test.interval)})."
        )


class FinishedRun:
    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        path = self.folder / "results.json"
        if not path.is_file():
            raise InputError(f"{self.folder} has no results.json. Name the `out` of a finished run")
        self.results = _read_record(path)
        if self.results.get("format") != _FORMAT:
            raise InputError(
                f"{path} has format {self.results.get('format')}, and this release reads "
                f"{_FORMAT}. Upgrade asr-fusion"
            )
        try:
            self.systems: dict[str, dict[str, Any]] = self.results["systems"]
            self.selected: str = self.results["selected"]
            self.splits = [s for s in ("dev", "test") if s in self.systems[self.selected]]
            self.split = self.splits[-1]
            self.ranking = sorted(
                self.systems, key=lambda name: (self.wer(name, "dev"), name != self.selected)
            )
        except (KeyError, TypeError, IndexError):
            raise InputError(f"{path} is not the results of a run. Run the recipe again") from None
        self._scores: dict[str, Score] = {}

    def wer(self, system: str, split: str | None = None) -> float:
        """On `split`, by default the last that was evaluated."""
        return self.systems[system][split or self.split]["wer"]

    def level(self, system: str) -> str:
        """Where the system fuses: features, scores or words; else single, or bound."""
        record = self.systems[system]
        if not record.get("selectable", True):
            return "bound"
        return record.get("level") or ("fused" if record.get("fuses") else "single")

    @property
    def lattices(self) -> dict[str, dict[str, float]]:
        """The `oracle_wer` and `density` on the last split, of the systems that have them."""
        figures = {name: self.systems[name][self.split].get("lattices") for name in self.ranking}
        return {name: own for name, own in figures.items() if own}

    @property
    def corpus(self) -> dict[str, Any]:
        return self.results.get("corpus") or {}

    @property
    def title(self) -> str:
        recipe, corpus = self.results.get("recipe"), self.corpus.get("name")
        return f"{Path(recipe).stem} on {corpus}" if recipe and corpus else self.folder.name

    @cached_property
    def best_single(self) -> str | None:
        singles = (name for name in self.ranking if self.level(name) == "single")
        return self.results.get("best_single") or next(singles, None)

    @cached_property
    def gain(self) -> Gain | None:
        record, single = self.results.get("gain", {}).get(self.split), self.best_single
        if not record or not single:
            return None
        fused = self.results["best_fused"]
        return Gain(fused, single, self.split, self.wer(single), _comparison(record))

    @cached_property
    def seen_wers(self) -> dict[str, float]:
        """On the last split, in the conditions that training had. Empty if that had no noise."""
        counts = {name: self.systems[name][self.split].get("seen") for name in self.ranking}
        return {name: own["wer"] for name, own in counts.items() if own}

    @cached_property
    def seen_gain(self) -> Gain | None:
        seen = self.results.get("seen", {})
        if not (record := seen.get("gain", {}).get(self.split)):
            return None
        fused, single = seen["best_fused"], seen["best_single"]
        wer = self.seen_wers[single]
        return Gain(fused, single, self.split, wer, _comparison(record), seen_only=True)

    @cached_property
    def config(self) -> dict[str, Any]:
        return _read_record(self.folder / "config.yaml")

    @cached_property
    def provenance(self) -> dict[str, Any]:
        return _read_record(self.folder / "run.json")

    @cached_property
    def has_transcripts(self) -> bool:
        paths = [self._hypothesis_path(name, s) for name in self.systems for s in self.splits]
        paths += [self.folder / "references" / f"{split}.txt" for split in self.splits]
        return all(path.is_file() for path in paths)

    def references(self, split: str) -> dict[str, Transcript]:
        facts = self._utterances.get(split, {})
        path = self.folder / "references" / f"{split}.txt"
        return {
            id: replace(item, speaker=facts.get(id, {}).get("speaker"))
            for id, item in read_transcripts(path, format="txt").items()
        }

    def hypotheses(self, system: str, split: str) -> dict[str, Transcript]:
        return read_transcripts(self._hypothesis_path(system, split))

    def score(self, system: str) -> Score:
        """The system's score on the last split."""
        if system not in self._scores:
            self._scores[system] = score(self._references, self.hypotheses(system, self.split))
        return self._scores[system]

    def recording(self, id: str) -> str:
        """The id that an utterance of the last split shares with its noisy copies."""
        return id.removesuffix(f"@{self._condition(id)}")

    def is_seen(self, id: str) -> bool:
        """Whether an utterance of the last split is in a seen condition. True without `seen`."""
        seen = self.results.get("seen")
        return not seen or self._condition(id) in seen["conditions"]

    def samples(self, system: str) -> list[ErrorCounts]:
        """Counts by recording, since noisy copies must be resampled together."""
        totals: dict[str, ErrorCounts] = defaultdict(ErrorCounts)
        for id, counts in self.score(system).utterances.items():
            totals[self.recording(id)] += counts
        return list(totals.values())

    @cached_property
    def _references(self) -> dict[str, Transcript]:
        return self.references(self.split)

    @cached_property
    def _utterances(self) -> dict[str, Any]:
        return _read_record(self.folder / "references" / "utterances.json")

    def _condition(self, id: str) -> str | None:
        return self._utterances.get(self.split, {}).get(id, {}).get("condition")

    def _hypothesis_path(self, system: str, split: str) -> Path:
        return self.folder / "hypotheses" / system / f"{split}.ctm"


def _comparison(record: dict[str, Any]) -> Comparison:
    return Comparison(record["difference"], tuple(record["interval"]), record["p_value"])


def _read_record(path: Path) -> dict[str, Any]:
    """A JSON or YAML mapping, which is empty if the file is absent."""
    if not path.is_file():
        return {}
    text = read_text(path)
    try:
        record = json.loads(text) if path.suffix == ".json" else yaml.safe_load(text)
    except (ValueError, yaml.YAMLError):
        record = None
    if not isinstance(record, dict):
        raise InputError(f"{path} is damaged. Run the recipe again")
    return record

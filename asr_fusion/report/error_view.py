"""The part of a run's page that shows where the selected system errs."""

from dataclasses import dataclass
from functools import cached_property

from markupsafe import Markup

from asr_fusion.report import plots
from asr_fusion.report.finished_run import FinishedRun
from asr_fusion.scoring import ErrorCounts, Pair, Score

_SHOWN_CONFUSIONS = 8
_SHOWN_SPEAKERS = 15
_SHOWN_UTTERANCES = 6


@dataclass(frozen=True)
class ErrorView:
    run: FinishedRun

    @property
    def score(self) -> Score:
        return self.run.score(self.run.selected)

    @property
    def systems(self) -> list[str]:
        """The selected system, and the best single one if that is another."""
        return list(dict.fromkeys(filter(None, [self.run.selected, self.run.best_single])))

    @cached_property
    def confusions(self) -> dict[str, list[tuple[Pair, int]]]:
        """The commonest errors of each kind."""
        ranked = self.score.confusions().most_common()
        return {
            kind: [(pair, n) for pair, n in ranked if pair.kind == kind][:_SHOWN_CONFUSIONS]
            for kind in ("substitution", "deletion", "insertion")
        }

    @cached_property
    def speakers(self) -> list[tuple[str, ErrorCounts]]:
        """The hardest speakers, hardest first."""
        return sorted(self.score.speakers.items(), key=lambda item: -item[1].wer)[:_SHOWN_SPEAKERS]

    def speaker_plot(self) -> Markup:
        scores = [self.run.score(system) for system in self.systems]
        rows = {name: [score.speakers[name].wer for score in scores] for name, _ in self.speakers}
        return plots.dots(rows, f"{self.run.split} WER %")

    @cached_property
    def worst_utterances(self) -> list[str]:
        """Those with the most errors, and of the noisy copies of one only the worst."""
        counts = self.score.utterances
        worst: dict[str, str] = {}
        for id in sorted(counts, key=lambda id: (-counts[id].errors, -counts[id].wer)):
            if counts[id].errors:
                worst.setdefault(self.run.recording(id), id)
        return list(worst.values())[:_SHOWN_UTTERANCES]

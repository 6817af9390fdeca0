"""Trains the rankers that `fuse` ships with, on splits for fitting alone. See docs/fusing.md.

    python benchmarks/fusing_train.py            # all of them, for which wav2vec2 and GPT-2 run
    python benchmarks/fusing_train.py --text-only --without earnings22 -o other.model

Evidence and confidences are learned on top of cross-validated chances, as new data would have.
"""

import logging
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click
import numpy as np
from fusing_evidence import audio_cases, language_cases
from fusing_panels import CORPORA, Panel, for_training
from rapidfuzz.distance import Levenshtein

from asr_fusion.fusion.words.disputes.inputs import Inputs, meaning_of
from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.disputes.stretches import Stretches
from asr_fusion.fusion.words.disputes.truth import Truth
from asr_fusion.fusion.words.evidence import Evidence
from asr_fusion.fusion.words.ranking.confidence import signs_of_trust, voted_words
from asr_fusion.fusion.words.ranking.ranker import Ranker, Table
from asr_fusion.fusion.words.ranking.shipped import PATH, Rankers, shipped_rankers
from asr_fusion.fusion.words.ranking.standing import Standing
from asr_fusion.fusion.words.ranking.testimony import Kind, Testimony
from asr_fusion.fusion.words.ranking.verdict import Verdict, vote_table
from asr_fusion.fusion.words.voting.calibration import fit_calibration
from asr_fusion.fusion.words.voting.model_file import write_model
from asr_fusion.fusion.words.writing.readable import Writer
from asr_fusion.language.english.speaking import meaning_of as expanded

FOLDS = 3
DISPUTES_PER_PANEL = {
    "librispeech": 1000,
    "earnings22": 700,
    "earnings21": 700,
    "crowdspeech": 1200,
}
VOTE_BOOSTING = {"rounds": 400, "learning_rate": 0.12, "num_leaves": 16, "min_data_in_leaf": 300}
EVIDENCE_BOOSTING = {"rounds": 400, "learning_rate": 0.08, "num_leaves": 8, "feature_fraction": 0.5}
FOREIGN_EVERY = 8
"""Each so many panels are treated as not English, so that the trees learn to do without that."""


@dataclass(frozen=True, eq=False)
class Lesson:
    """Arrays are `[rivals]`."""

    table: Table
    errors: np.ndarray
    fold: np.ndarray

    def only(self, keep: np.ndarray) -> "Lesson":
        return Lesson(self.table.only(keep), self.errors[keep], self.fold[keep])


class Case:
    """A panel's disputes, and what is known of them."""

    def __init__(self, panel: Panel, as_foreign: bool = False) -> None:
        inputs = Inputs.align(panel.systems)
        self.panel = panel
        self.standing = Standing(Rivals.of(Stretches.of(inputs)))
        self.rivals = self.standing.rivals
        self.truth = Truth(self.rivals.stretches, panel.references)
        if as_foreign:
            stretches = replace(self.rivals.stretches, inputs=replace(inputs, is_english=False))
            self.standing = Standing(replace(self.rivals, stretches=stretches))

    def lesson(self) -> Lesson:
        rivals = self.rivals
        return Lesson(vote_table(self.standing), self.truth.errors(rivals), self._folds(rivals))

    def verdict(self, by_fold: Sequence[Ranker]) -> tuple[Verdict, Writer]:
        """Each dispute is judged by the ranker that never saw its speaker or call."""
        scores = held_out_scores(self.lesson(), by_fold)
        writer = Writer(self.rivals.stretches, self.standing.agreement)
        return Verdict.of(self.rivals, scores), writer

    def evidence_lesson(self, testimony: Testimony) -> Lesson:
        rivals, judged = testimony.verdict.rivals, testimony.is_judged
        return Lesson(
            testimony.table, self.truth.errors(rivals)[judged], self._folds(rivals)[judged]
        )

    def _folds(self, rivals: Rivals) -> np.ndarray:
        ids = rivals.stretches.inputs.network.ids
        folds = np.array([fold_of(self.panel.corpus, id) for id in ids])
        return folds[rivals.stretches.utterance[rivals.stretch]]


def fold_of(corpus: str, id: str) -> int:
    """By speaker or call, where the id names one."""
    group = id if corpus == "crowdspeech" else id.partition("-")[0]
    return zlib.crc32(group.encode()) % FOLDS


def held_out_scores(lesson: Lesson, by_fold: Sequence[Ranker]) -> np.ndarray:
    scores = np.zeros(len(lesson.fold))
    for fold, ranker in enumerate(by_fold):
        scores[lesson.fold == fold] = ranker.scores(lesson.table.only(lesson.fold == fold))
    return scores


def vote_lessons(panels: Sequence[Panel]) -> Iterator[Lesson]:
    """A sample of each panel's disputes, so that no corpus outweighs the others."""
    random = np.random.default_rng(0)
    for number, panel in enumerate(panels, 1):
        case = Case(panel, as_foreign=number % FOREIGN_EVERY == 0)
        if disputes := len(case.rivals.disputed):
            chosen = random.random(disputes) < DISPUTES_PER_PANEL[panel.corpus] / disputes
            yield case.lesson().only(chosen[case.rivals.votes.slot])


def learn(lessons: Sequence[Lesson], without_fold: int | None = None, **boosting: float) -> Ranker:
    parts = [it.only(it.fold != without_fold) for it in lessons]
    table = Table.joined([it.table for it in parts])
    return Ranker.fit(table, np.concatenate([it.errors for it in parts]), **boosting)


def evidence_lessons(
    kind: Kind, cases: Iterator[tuple[Panel, Evidence]], by_fold: Sequence[Ranker]
) -> Iterator[Lesson]:
    for panel, evidence in cases:
        case = Case(panel)
        yield case.evidence_lesson(Testimony.hear(kind, evidence, *case.verdict(by_fold)))


def calibrate(panels: Sequence[Panel], by_fold: Sequence[Ranker]) -> np.ndarray:
    signs, right = [], []
    for panel in panels:
        verdict, writer = Case(panel).verdict(by_fold)
        lines = writer.lines(verdict.rivals, verdict.winners, fillers=False)
        signs.append(signs_of_trust(verdict, voted_words(lines)))
        known: dict = {}
        for id, line in zip(verdict.rivals.stretches.inputs.network.ids, lines, strict=True):
            tokens = [(at, it) for at, word in enumerate(line) for it in expanded(word.spoken)]
            truth = meaning_of(panel.references[id], True, known)
            edits = Levenshtein.editops([token for _, token in tokens], truth)
            wrong = {tokens[it.src_pos][0] for it in edits if it.tag != "insert"}
            right += [at not in wrong for at in range(len(line))]
    return fit_calibration(np.concatenate(signs), np.array(right))


@click.command(help=__doc__)
@click.option("-o", "--output", type=click.Path(path_type=Path), default=PATH)
@click.option("--without", multiple=True, help="A corpus, or a part of systems' names.")
@click.option("--text-only", is_flag=True, help="Train only the ranker of the votes.")
def main(output: Path, without: tuple[str, ...], text_only: bool) -> None:
    logging.disable(logging.WARNING)
    systems = [it for it in without if it not in CORPORA]
    corpora = [it for it in CORPORA if it not in without]
    panels = [panel for corpus in corpora for panel in for_training(corpus, systems)]
    lessons = list(vote_lessons(panels))
    votes = learn(lessons, **VOTE_BOOSTING)
    if text_only:
        write_model(output, replace(shipped_rankers(), votes=votes))
        return
    by_fold = [learn(lessons, fold, **VOTE_BOOSTING) for fold in range(FOLDS)]
    audio = learn(list(evidence_lessons("audio", audio_cases(), by_fold)), **EVIDENCE_BOOSTING)
    language = learn(
        list(evidence_lessons("language", language_cases(), by_fold)), **EVIDENCE_BOOSTING
    )
    calibration = calibrate([it for it in panels if it.name != "excerpt"][::4], by_fold)
    write_model(output, Rankers(votes, audio, language, calibration))


if __name__ == "__main__":
    main()

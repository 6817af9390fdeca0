"""The error rates of `fuse`, against the best single system and the vote. See docs/results.md.

    python benchmarks/fusing.py today [--language-model] [--audio] [--fitted]
    python benchmarks/fusing.py older | quality | recognizers | noise | an4 RUN_DIR

Every WER is under the English normaliser, on test splits that no ranker was trained on.
"""

import logging
import statistics
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

import click
import numpy as np
from fusing_panels import DATA, MODERN, Panel, crowdspeech, earnings21, standard

from asr_fusion.fusion.words import Combiner, combine, cross_validate
from asr_fusion.fusion.words.fusing import Fused, Fuser
from asr_fusion.fusion.words.ranking.ranker import Ranker
from asr_fusion.fusion.words.ranking.shipped import PATH, Rankers
from asr_fusion.fusion.words.ranking.tailoring import fit_weights
from asr_fusion.fusion.words.voting.model_file import read_model
from asr_fusion.scoring import Score, align, compare, score
from asr_fusion.scoring.confidence import normalized_cross_entropy
from asr_fusion.scoring.style import score_style
from asr_fusion.transcripts import Transcript, Transcripts, normalize, read_transcripts

REVIEWED = 0.1
AN4_SYSTEMS = ("mfcc", "plp", "lpcc")


@click.group(help=__doc__)
@click.option("--rankers", type=click.Path(path_type=Path), default=PATH, help="Other rankers.")
@click.pass_context
def main(context: click.Context, rankers: Path) -> None:
    logging.disable(logging.WARNING)
    context.obj = Fuser(rankers=read_model(rankers, (Rankers, Ranker)))


@main.command()
@click.option("--language-model", is_flag=True, help="With GPT-2.")
@click.option("--audio", is_flag=True, help="With wav2vec2, on LibriSpeech alone.")
@click.option("--fitted", is_flag=True, help="Fitted on the same systems' split for fitting.")
@click.pass_obj
def today(fuser: Fuser, language_model: bool, audio: bool, fitted: bool) -> None:
    """The eight sets of today's recognisers."""
    rows = []
    for corpus in MODERN[:1] if audio else MODERN:
        for known, panel in zip(standard(corpus, "fit"), standard(corpus, "test"), strict=True):
            own = replace(fuser, evidence=_evidence(language_model, audio and "test"))
            if fitted:
                teacher = replace(fuser, evidence=_evidence(language_model, audio and "fit"))
                own = replace(own, combiner=_fit(teacher, known))
            rows.append(_row(panel, own))
    print(f"mean reduction: vote {np.mean(rows, 0)[0]:.1f}%, fuse {np.mean(rows, 0)[1]:.1f}%")


@main.command()
@click.pass_obj
def older(fuser: Fuser) -> None:
    """Earnings-21's six good systems, and CrowdSpeech's workers."""
    calls = earnings21("eval10")
    _row(calls.of("six", set(calls.systems) - {"kaldi_librispeech"}), fuser)
    crowd = crowdspeech("test-clean")
    fused = _scored(crowd, fuser.fuse(crowd.systems).transcripts)
    vote = score(fused.references, _vote(crowd))
    print(f"| crowdspeech | seven workers | | {vote.total.wer:.2f} | {fused.total.wer:.2f} | |")


@main.command()
@click.option("--utterances", type=int, help="Only so many, drawn at random.")
@click.pass_obj
def recognizers(fuser: Fuser, utterances: int | None) -> None:
    """From the audio alone, with Whisper small and wav2vec2."""
    from fusing_evidence import clean_audio

    from asr_fusion.fusing.sound import DEFAULT_ACOUSTIC_MODEL, recognize

    recordings = clean_audio("test")
    ids = sorted(Random(0).sample(sorted(recordings), len(recordings))[:utterances])
    names = ["openai/whisper-small", DEFAULT_ACOUSTIC_MODEL]
    systems = recognize(names, {id: recordings[id] for id in ids})
    panel = replace(standard("librispeech", "test")[0].on(ids), name="heard", systems=systems)
    print({name: round(_scored(panel, it).total.wer, 2) for name, it in systems.items()})
    _row(panel, replace(fuser, evidence=_evidence(False, "test")))


@main.command()
@click.pass_obj
def noise(fuser: Fuser) -> None:
    """Where the acoustic model hears far worse than the systems did."""
    from fusing_evidence import noisy_audio

    recordings = noisy_audio("test")
    _with_and_without(
        fuser, [it.on(recordings) for it in standard("librispeech", "test")], recordings
    )


@main.command()
@click.argument("run", type=click.Path(exists=True, path_type=Path))
@click.pass_obj
def an4(fuser: Fuser, run: Path) -> None:
    """Spelled letters, which the acoustic model does not know. RUN is of `run corpus=an4`."""
    from asr_fusion.fusing.sound import find_recordings

    references = read_transcripts(run / "references" / "test.txt")
    systems = {it: read_transcripts(run / "hypotheses" / it / "test.ctm") for it in AN4_SYSTEMS}
    panel = Panel("an4", "three", references, systems)
    recordings = find_recordings(DATA / "an4" / "wav" / "an4test_clstk")
    _with_and_without(fuser, [panel.of("two", AN4_SYSTEMS[:2]), panel], recordings)


def _with_and_without(fuser: Fuser, panels: list[Panel], recordings: dict) -> None:
    from asr_fusion.fusing.sound import DEFAULT_ACOUSTIC_MODEL, open_listener, recognize

    listening = replace(fuser, evidence={"audio": open_listener(None, recordings)})
    (own,) = recognize([DEFAULT_ACOUSTIC_MODEL], recordings).values()
    print(f"the model's own WER: {_scored(panels[0], own).total.wer:.1f}")
    for panel in panels:
        counts = [
            _scored(panel, it.fuse(panel.systems).transcripts).total for it in (fuser, listening)
        ]
        print(
            f"| {panel.name} | " + " | ".join(f"{it.wer:.2f} ({it.errors})" for it in counts) + " |"
        )


@main.command()
@click.pass_obj
def quality(fuser: Fuser) -> None:
    """Confidences, the review page's marks, punctuation and case."""
    print("| set | NCE | calibration error | errors in the marked tenth | marks F1 | capitals F1 |")
    for panel in (it for corpus in MODERN for it in standard(corpus, "test")):
        fused = fuser.fuse(panel.systems)
        words, found = _word_by_word(panel, fused)
        confidence, right = np.array(words).T
        bins = (10 * confidence).clip(max=9).astype(int)
        gap = np.abs(np.bincount(bins, confidence - right)).sum() / len(words)
        cells = [
            f"{normalized_cross_entropy(words):.2f}",
            f"{100 * gap:.1f}%",
            f"{100 * found:.0f}%",
        ]
        if panel.corpus == "earnings22":
            own, *inputs = (
                score_style(panel.references, it)
                for it in (fused.transcripts, *panel.systems.values())
            )
            for part in ("punctuation", "capitals"):
                median = statistics.median(getattr(it, part).f1 for it in inputs)
                cells.append(f"{getattr(own, part).f1:.1f} ({median:.1f})")
        print(f"| {panel.corpus} {panel.name} | {' | '.join(cells)} |", flush=True)


def _word_by_word(panel: Panel, fused: Fused) -> tuple[list[tuple[float, bool]], float]:
    """Each word's confidence and rightness, and the share of the errors in the riskiest words.

    A missing word counts as found if the doubt touches its place.
    """
    budget = REVIEWED * sum(len(it.words) for it in fused.transcripts.values())
    marked: dict[str, set[float]] = {id: set() for id in fused.transcripts}
    doubts = [(id, doubt) for id, own in fused.doubts.items() for doubt in own]
    for id, doubt in sorted(doubts, key=lambda it: -it[1].risk):
        if (budget := budget - max(1, doubt.last - doubt.first)) >= 0:
            marked[id] |= {half / 2 for half in range(2 * doubt.first - 1, 2 * doubt.last)}
    words, found = [], []
    for id, item in fused.transcripts.items():
        # Numbered through their times, which the normaliser carries over.
        numbered = item.with_words(
            replace(it, start=n, end=n + 1) for n, it in enumerate(item.words)
        )
        said = list(normalize({id: numbered}, "english")[id].words)
        truth = normalize({id: panel.references[id]}, "english")[id].tokens
        place = -1
        for pair in align(truth, [word.text for word in said]):
            if pair.hypothesis is not None:
                word = said.pop(0)
                place = int(word.start)
                words.append((word.confidence, pair.kind == "correct"))
            if pair.kind != "correct":
                found.append(place + 0.5 * (pair.kind == "deletion") in marked[id])
    return words, float(np.mean(found))


@cache
def _evidence(language_model: bool, split: str | bool) -> dict:
    evidence: dict = {}
    if language_model or split:
        from fusing_evidence import clean_audio, language_evidence

        from asr_fusion.fusing.sound import open_listener

        evidence |= {"language": language_evidence()} if language_model else {}
        evidence |= {"audio": open_listener(None, clean_audio(split))} if split else {}
    return evidence


def _fit(fuser: Fuser, panel: Panel) -> Combiner:
    """What `asr-fusion fit --normalize english` does."""
    result = cross_validate(panel.references, panel.systems, "learned", normalization="english")
    weights = fit_weights(fuser.weigh(panel.systems)[0], result.held_out, panel.references)
    return replace(result.combiner, fusing_weights=weights)


def _row(panel: Panel, fuser: Fuser) -> tuple[float, float]:
    """Prints the set's figures, and returns by how many percent the vote and `fuse` are better."""
    best = min(
        (_scored(panel, it) for it in panel.systems.values()), key=lambda it: it.total.errors
    )
    vote = score(best.references, _vote(panel))
    fused = _scored(panel, fuser.fuse(panel.systems).transcripts)
    low, high = compare(*(list(it.utterances.values()) for it in (best, fused))).interval
    gains = [100 * (1 - it.total.errors / best.total.errors) for it in (vote, fused)]
    rates = " | ".join(f"{it.total.wer:.2f}" for it in (best, vote, fused))
    interval = f"{100 * low / best.total.wer:.0f} to {100 * high / best.total.wer:.0f}"
    print(f"| {panel.corpus} | {panel.name} | {rates} | {gains[1]:.1f} ({interval}) |", flush=True)
    return gains[0], gains[1]


def _vote(panel: Panel) -> dict[str, Transcript]:
    return combine(panel.systems, Combiner(normalization="english"))


def _scored(panel: Panel, transcripts: Transcripts) -> Score:
    return score(normalize(panel.references, "english"), normalize(transcripts, "english"))


if __name__ == "__main__":
    main()

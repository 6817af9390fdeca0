"""`asr-fusion check`: what a corpus holds, and everything that is wrong with it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from asr_fusion.corpus import Corpus, Problem


@click.command("check")
@click.argument("overrides", metavar="[KEY=VALUE]...", nargs=-1)
def command(overrides: tuple[str, ...]) -> None:
    """List a corpus's hours, speakers, unknown words and every problem.

    It takes the same settings as `run`, and trains nothing. The exit status is 1 if training
    would skip an utterance, or if one in dev or test cannot be recognised as it is.

    \b
    Examples:
      asr-fusion check corpus=table corpus.root=recordings.csv
      asr-fusion check corpus=kaldi corpus.root=data corpus.lexicon=lexicon.txt
    """
    from asr_fusion.corpus import add_noise, find_problems, load_corpus, split_condition
    from asr_fusion.experiment.recipes.config import compose_config

    config = compose_config(overrides)
    corpus = load_corpus(**config["corpus"])
    noisy = add_noise(corpus, config["noise"])
    problems = find_problems(corpus)
    lines = [*_overview(corpus, problems), *_unknown_words(corpus)]
    if noisy is not corpus:
        lines.append("")
        for split in ("train", "test"):
            noises = {split_condition(utterance.condition)[0] for utterance in noisy.splits[split]}
            lines.append(f"Noises in {split}: {', '.join(sorted(noises - {'clean'})) or 'none'}")
    click.echo("\n".join([*lines, *_problem_lines(problems)]))
    if not all(problem.is_warning for problem in problems):
        click.get_current_context().exit(1)


def _overview(corpus: "Corpus", problems: Sequence["Problem"]) -> Iterator[str]:
    unreadable = {(p.split, p.utterance) for p in problems if p.kind == "unreadable audio"}
    lexicon, model = corpus.lexicon, corpus.language_model
    speech = "synthetic speech, " if corpus.synthetic else ""
    yield f"Corpus {corpus.name}: {speech}loaded at {corpus.sample_rate} Hz"
    yield f"Lexicon: {len(lexicon.pronunciations)} words in {len(lexicon.units)} units"
    yield f"Language model: {len(model.vocabulary)} words, order {model.order}"
    yield ""
    yield f"{'split':<6}{'utterances':>12}{'speakers':>10}{'words':>10}{'hours':>9}{'longest':>10}"
    for split, utterances in corpus.splits.items():
        seconds = [u.audio.duration for u in utterances if (split, u.id) not in unreadable]
        speakers = {utterance.speaker for utterance in utterances} - {None}
        words = sum(len(utterance.words) for utterance in utterances)
        yield (
            f"{split:<6}{len(utterances):>12}{len(speakers) or '-':>10}{words:>10}"
            f"{sum(seconds) / 3600:>9.3f}{max(seconds, default=0):>8.1f} s"
        )


def _unknown_words(corpus: "Corpus") -> Iterator[str]:
    spelled, expected = corpus.lexicon.pronunciations, corpus.language_model.vocabulary
    counts = Counter(word for split in corpus.splits.values() for u in split for word in u.words)
    unspelled = [word for word in counts if word not in spelled]
    unexpected = [word for word in counts if word in spelled and word not in expected]
    for words, holder in ((unspelled, "lexicon"), (unexpected, "language model")):
        if words:
            ranked = sorted(words, key=lambda word: (-counts[word], word))
            yield ""
            yield f"Unknown words that the {holder} lacks, so that they are never recognised:"
            yield "  " + ", ".join(f"{word} ({counts[word]})" for word in ranked)


def _problem_lines(problems: Sequence["Problem"]) -> Iterator[str]:
    faults = [problem for problem in problems if not problem.is_warning]
    warnings = [problem for problem in problems if problem.is_warning]
    for title, group in (("Warnings", warnings), ("Problems", faults)):
        if group:
            yield ""
            yield f"{title} ({len(group)}):"
            yield from (f"  {problem}" for problem in group)
    yield ""
    if faults:
        skipped = {problem.utterance for problem in faults if problem.skipped}
        yield f"Training would skip {len(skipped)} utterance(s). Dev and test keep all of theirs."
    else:
        yield "The corpus is ready for training."

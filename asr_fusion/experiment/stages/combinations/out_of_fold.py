"""Hypotheses of the training speakers from systems that never heard them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.transcripts import Transcript

Offering = Callable[[Transcriber, dict[str, Transcript], Dataset], dict[str, Transcript]]
"""Makes a system's hypotheses from its transcripts of a dataset."""


def out_of_fold(
    systems: Sequence[Transcriber], folds: int, offered: Offering
) -> tuple[dict[str, Transcript], dict[str, dict[str, Transcript]]]:
    """The training references, and each system's hypotheses of them by its name.

    Every system is trained again `folds` times, without one fold of the speakers each time.
    """
    recipe = systems[0].recipe
    corpus = recipe.context.require_corpus()
    speakers = sorted({u.speaker or u.id for u in corpus.train})
    if not 2 <= folds <= len(speakers):
        raise InputError(f"folds must lie between 2 and the {len(speakers)} training speakers")
    hypotheses: dict[str, dict[str, Transcript]] = {system.name: {} for system in systems}
    for fold in range(folds):
        held_out = set(speakers[fold::folds])
        train = tuple(u for u in corpus.train if (u.speaker or u.id) not in held_out)
        test = tuple(u for u in corpus.train if (u.speaker or u.id) in held_out)
        context = replace(recipe.context, corpus=replace(corpus, train=train, test=test))
        retrained = recipe.bound_to(context)
        for name, pooled in hypotheses.items():
            system, data = retrained.find(name, Transcriber), context.dataset("test")
            pooled |= offered(system, system.transcripts(data), data)
    return recipe.context.dataset("train").references, hypotheses

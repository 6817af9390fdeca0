"""More training data for one stage: other speeds, and added noise."""

from dataclasses import dataclass, replace
from pathlib import Path

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Utterance, noisy_copies, perturb_speed
from asr_fusion.experiment.engine.dataset import Dataset


@dataclass(frozen=True)
class Augmentation:
    """Each utterance at each of `speeds`; then, if `noise` is named, at each of `snrs`."""

    speeds: tuple[float, ...] = (1.0,)
    noise: str | None = None
    snrs: tuple[float, ...] = (20.0, 10.0, 0.0)
    keep_clean: bool = True
    deal: bool = False
    """Give the utterances one noise level each, in turn, so that the size stays."""

    def __post_init__(self) -> None:
        if not self.speeds or not self.snrs:
            raise InputError("`speeds` and `snrs` need at least one value each")

    def apply(self, data: Dataset, noise_root: Path | None) -> Dataset:
        if self == Augmentation():
            return data
        name = f"augmented {data.name}"
        sources = [u for speed in self.speeds for u in _at_speed(data.utterances, speed)]
        if self.noise is None:
            return data.with_utterances(name, sources)
        noisy = noisy_copies(sources, self.noise, self.snrs, noise_root)
        copies = [*sources, *noisy] if self.keep_clean else list(noisy)
        if self.deal:
            levels = len(copies) // len(sources)
            copies = [copies[i % levels * len(sources) + i] for i in range(len(sources))]
            copies = [replace(copy, id=u.id) for copy, u in zip(copies, sources, strict=True)]
        twins = [replace(sources[i % len(sources)], id=u.id) for i, u in enumerate(copies)]
        clean = data.with_utterances(f"clean {name}", twins)
        return replace(data.with_utterances(name, copies), clean=clean)


def _at_speed(utterances: tuple[Utterance, ...], speed: float) -> list[Utterance]:
    """Another speed is another voice, which is normalised and adapted on its own."""
    suffix = "" if speed == 1 else f"@speed{speed:g}"
    return [
        replace(u, speaker=u.speaker and u.speaker + suffix)
        for u in perturb_speed(utterances, [speed])
    ]

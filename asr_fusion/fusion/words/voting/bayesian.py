"""What BAYCOM and CMC share in fitting: their priors, and the values to try."""

import numpy as np

from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.slots import WordNetwork
from asr_fusion.fusion.words.voting.context import HashedNgrams, language_prior

LM_WEIGHTS = (0.0, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5)
START = {"bins": 5, "lm_weight": 0.0}
"""Where tuning starts."""
_BACKING_WEIGHTS = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)


def log_backing(network: WordNetwork) -> np.ndarray | float:
    """`[candidates]`: the log of the seats' summed posteriors. 0 if there are no alternatives."""
    backing = network.candidates.backing
    return 0.0 if backing is None else np.log(backing.sum(1) + 0.01)


def backing_search(data: LabelledNetwork) -> tuple[dict[str, float], dict[str, tuple[float, ...]]]:
    """The start and the choices of the weight of `log_backing`, if there is any to weigh."""
    if data.network.alternatives is None:
        return {}, {}
    return {"backing_weight": 4.0}, {"backing_weight": _BACKING_WEIGHTS}


def decisive_prior(data: LabelledNetwork, language_model: HashedNgrams | None) -> np.ndarray:
    """The prior of each candidate in a decisive slot, from its neighbours in all slots."""
    prior = language_prior(data.network, language_model)
    return prior[data.decisive[data.network.candidates.slot]]

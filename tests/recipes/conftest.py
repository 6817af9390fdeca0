from pathlib import Path
from typing import NamedTuple

import pytest

# One corpus for all recipes, so that they share cached stages.
CLEAR_SPEECH = (
    *("corpus.train_voices=10", "corpus.dev_voices=2", "corpus.test_voices=3"),
    *("corpus.utterances_per_voice=4", "corpus.max_utterances=null", "corpus.snr=30"),
)
# A system that has learned nothing has a WER near 90, and most of these have about 20.
BEST_WER_BELOW, EVERY_WER_BELOW = 40, 70


class Run(NamedTuple):
    folder: Path
    systems: dict
    analyses: dict


@pytest.fixture(scope="session")
def run_built_in(run_recipe, check_run):
    """Runs a recipe of `recipes/` on a little clear speech, which its systems must recognise.

    `untrained` names the systems that have no chance, such as those with random weights.
    """

    def run(recipe, *overrides, untrained=()):
        folder = run_recipe(f"recipe={recipe}", *CLEAR_SPEECH, *overrides)
        results = check_run(folder)
        wers = {
            name: system["test"].get("conditions", {}).get("clean", system["test"])["wer"]
            for name, system in results["systems"].items()
            if name not in untrained
        }
        assert min(wers.values()) < BEST_WER_BELOW, wers
        assert max(wers.values()) < EVERY_WER_BELOW, wers
        return Run(folder, results["systems"], results["analyses"])

    return run

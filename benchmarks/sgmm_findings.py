"""Tables 2 to 4 of Motlicek, Povey and Karafiat, and their findings, from a run of `recipe=sgmm`.

    python benchmarks/sgmm_findings.py RUN [--split dev]

A gain is the share of errors removed, in percent; of several systems, their errors are added up.
Intervals are 95%, from resampling recordings for all systems together. "Best" is always by dev.
The run may leave out systems with speaker vectors; their gains are then of those that it has.
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np
from tables import print_table, with_interval

from asr_fusion.base.errors import InputError
from asr_fusion.report.finished_run import FinishedRun

RESAMPLES = 10_000
FAMILIES = {"gmm": "GMM", "sgmm": "SGMM", "adapted": "SGMM with speaker vectors"}
CEPSTRA = ("mfcc", "plp", "plp_hlda")
SINGLE = (*CEPSTRA, "bn", "bn_pca", "bn_hlda", "bn_hlda_delta")
JOINED = (
    *("plp_bn", "plp_bn_hlda"),
    *("plp_hlda_bn", "plp_hlda_bn_hlda", "plp_hlda_bn_hlda_delta"),
)
THREE_VOTERS, FOUR_VOTERS = ("rover_bn", "rover_bn_hlda_delta"), ("rover_four",)
SETS, VOTES = SINGLE + JOINED, THREE_VOTERS + FOUR_VOTERS


class Errors:
    """Each system's errors: first in the split as it is, then in each resampling of it."""

    def __init__(self, run: FinishedRun) -> None:
        self.run = run
        count = len(run.samples(run.selected))
        draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, RESAMPLES)
        weights = np.vstack([np.ones(count), draws])
        self._of = {name: weights @ [c.errors for c in run.samples(name)] for name in run.systems}

    def gain(self, systems: Sequence[str], baselines: Sequence[str]) -> np.ndarray:
        own, base = (np.mean([self._of[n] for n in names], 0) for names in (systems, baselines))
        return 100 * (1 - own / np.maximum(base, 1))

    def best(self, systems: Sequence[str]) -> str:
        return min(systems, key=lambda name: self.run.wer(name, "dev"))

    def over_best_input(self, systems: Sequence[str]) -> np.ndarray:
        return self.gain(systems, [self.best(self.run.systems[n]["fuses"]) for n in systems])


def named(family: str, features: Sequence[str]) -> list[str]:
    return [f"{family}_{name}" for name in features]


def gains_within(errors: Errors, family: str) -> Iterator[tuple[str, np.ndarray]]:
    def gain(features: Sequence[str], baselines: Sequence[str]) -> np.ndarray:
        return errors.gain(named(family, features), named(family, baselines))

    yield "BN over PLP", gain(["bn"], ["plp"])
    yield "HLDA of PLP and of BN", gain(["plp_hlda", "bn_hlda"], ["plp", "bn"])
    yield "deltas of BN", gain(["bn_hlda_delta"], ["bn_hlda"])
    single, joined = (errors.best(named(family, sets)) for sets in (SINGLE, JOINED))
    yield "best joined set over best single one", errors.gain([joined], [single])
    yield "five joined sets over best single one", errors.gain(named(family, JOINED), [single])
    yield "ROVER of three over its best input", errors.over_best_input(named(family, THREE_VOTERS))
    yield "ROVER of four over its best input", errors.over_best_input(named(family, FOUR_VOTERS))
    yield "ROVER of four over the MFCC GMM", errors.gain(named(family, FOUR_VOTERS), ["gmm_mfcc"])


def resampled(values: np.ndarray) -> str:
    return with_interval(values[0], np.percentile(values[1:], [2.5, 97.5]))


def has(run: FinishedRun, family: str, features: Sequence[str]) -> bool:
    return set(named(family, features)) <= set(run.systems)


def print_error_rates(run: FinishedRun) -> None:
    def rates(family: str, features: Sequence[str]) -> str:
        if not has(run, family, features):
            return ""
        means = (np.mean([run.wer(n, s) for n in named(family, features)]) for s in run.splits)
        return " / ".join(f"{mean:.1f}" for mean in means)

    def row(label: str, features: Sequence[str], last: str = "") -> list[str]:
        return [label, *(rates(family, features) for family in FAMILIES), last]

    def sizes(name: str) -> str:
        systems = (run.systems.get(f"{family}_{name}") for family in FAMILIES)
        return " / ".join(f"{system['parameters'] / 1000:.0f}" for system in systems if system)

    rows = [row(f"`{name}`", [name], sizes(name)) for name in SETS]
    rows += [row("mean of the twelve", SETS), *(row(f"`{name}`", [name]) for name in VOTES)]
    print_table([f"WER, {' / '.join(run.splits)}", *FAMILIES.values(), "parameters, 1000s"], rows)


def print_gains(errors: Errors) -> None:
    run, title = errors.run, f"gain on {errors.run.split}"

    def between(new: str, old: str, features: Sequence[str]) -> str:
        if not (sets := [name for name in features if has(run, new, [name])]):
            return ""
        gain = errors.gain(named(new, sets), named(old, sets))
        return f"{resampled(gain)}, {len(sets)} sets"

    groups = {"cepstra": CEPSTRA, "single": SINGLE, "joined": JOINED, "all": SETS}
    pairs = ("sgmm", "gmm"), ("adapted", "gmm"), ("adapted", "sgmm")
    rows = [[label, *(between(*pair, sets) for pair in pairs)] for label, sets in groups.items()]
    print_table([title, *(f"`{new}` over `{old}`" for new, old in pairs)], rows)

    whole = [family for family in FAMILIES if has(run, family, SETS + VOTES)]
    gains = {FAMILIES[family]: dict(gains_within(errors, family)) for family in whole}
    gains["SGMM's less GMM's"] = {k: gain - gains["GMM"][k] for k, gain in gains["SGMM"].items()}
    rows = [[k, *(resampled(own[k]) for own in gains.values())] for k in gains["GMM"]]
    print_table([title, *gains], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("run")
    parser.add_argument("--split", help="by default the last that the run evaluated")
    arguments = parser.parse_args()
    try:
        run = FinishedRun(arguments.run)
    except InputError as error:
        parser.error(str(error))
    if arguments.split not in (None, *run.splits):
        parser.error(f"the run's splits are: {', '.join(run.splits)}")
    if not (has(run, "gmm", SETS + VOTES) and has(run, "sgmm", SETS + VOTES)):
        parser.error("this needs a run of recipe=sgmm with all of its GMMs, SGMMs and their votes")
    run.split = arguments.split or run.split
    print_error_rates(run)
    print_gains(Errors(run))


if __name__ == "__main__":
    main()

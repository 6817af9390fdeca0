"""What a check found, on one rank or on all."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Literal

from asr_fusion.base.errors import InputError

Status = Literal["ok", "warning", "failure"]

_SECONDS_TO_MEASURE = 0.2


@dataclass(frozen=True)
class Finding:
    check: str
    status: Status
    detail: str
    advice: str = ""
    speeds: dict[str, float] = field(default_factory=dict)
    """By unit. Where several ranks measured one, it is the slowest's."""
    ranks: list[int] = field(default_factory=list)
    """The ranks of which it holds, unless it holds of all."""


def attempt(name: str, check: Callable[[], Finding], advice: str) -> Finding:
    """The finding of `check`. If that raises, a failure, so that the other checks go on."""
    try:
        return check()
    except InputError as error:
        return Finding(name, "failure", str(error))
    except Exception as error:
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        return Finding(name, "failure", reason, advice)


def merged(of_ranks: Sequence[Iterable[Finding]]) -> list[Finding]:
    """Each finding once, however many ranks made it. Those of one check stay together."""
    checks: dict[str, dict[tuple[Status, str], Finding]] = {}
    for rank, findings in enumerate(of_ranks):
        for new in findings:
            alike = checks.setdefault(new.check, {})
            old = alike.get((new.status, new.detail), new)
            speeds = {unit: min(speed, old.speeds[unit]) for unit, speed in new.speeds.items()}
            alike[new.status, new.detail] = replace(new, speeds=speeds, ranks=[*old.ranks, rank])
    return [
        replace(it, ranks=[]) if len(it.ranks) == len(of_ranks) else it
        for alike in checks.values()
        for it in alike.values()
    ]


def per_second(amount: float, work: Callable[[], object]) -> float:
    """The speed of `work`, which must wait for its device. A first call compiles, and is free."""
    work()
    calls, started = 0, perf_counter()
    while not calls or perf_counter() - started < _SECONDS_TO_MEASURE:
        work()
        calls += 1
    return amount * calls / (perf_counter() - started)

"""A sum over all ranks: whether it ends, whether it is right, and how fast it is."""

from concurrent.futures import Future
from threading import Thread
from time import perf_counter

import torch

from asr_fusion.base.errors import InputError
from asr_fusion.doctor.findings import Finding
from asr_fusion.training.ranks import Ranks

_SECONDS_TO_FINISH = 120
_MEGABYTES, _REPEATS = 16, 3
_ADVICE = (
    "name the network between the nodes in NCCL_SOCKET_IFNAME or GLOO_SOCKET_IFNAME; "
    "NCCL_DEBUG=INFO tells more, and NCCL_P2P_DISABLE=1 helps on some machines"
)


def check_collective(ranks: Ranks) -> Finding:
    """Raises if the ranks cannot reach each other, since nothing else can then be gathered."""
    if ranks.size == 1:
        return Finding("ranks", "ok", "one; trainer.devices=N, srun or torchrun tries more")
    outcome: Future[Finding] = Future()

    def measure() -> None:
        try:
            outcome.set_result(_sum(ranks))
        except Exception as error:
            outcome.set_exception(error)

    # A badly set network hangs, and a run's ranks would wait for days.
    Thread(target=measure, daemon=True).start()
    try:
        return outcome.result(_SECONDS_TO_FINISH)
    except Exception as error:
        reason = " ".join(str(error).split())[:300] or f"no end after {_SECONDS_TO_FINISH} s"
        raise InputError(f"a sum over the ranks failed ({reason}); {_ADVICE}") from None


def _sum(ranks: Ranks) -> Finding:
    if ranks.device.type == "cuda":
        torch.cuda.set_device(ranks.device)  # Each thread has its own.
    size = _MEGABYTES * 10**6 // 8
    own = torch.full([size], ranks.rank + 1, dtype=torch.float64, device=ranks.device)

    def is_right() -> bool:
        return bool((ranks.sum_tensor(own) == ranks.size * (ranks.size + 1) // 2).all())

    results, started = [is_right()], perf_counter()
    results += [is_right() for _ in range(_REPEATS)]
    speeds = {"MB/s summed": _MEGABYTES * _REPEATS / (perf_counter() - started)}
    group = f"{ranks.size} on {ranks.nodes} node(s), over {torch.distributed.get_backend()}"
    if not all(results):
        return Finding("ranks", "failure", f"{group}, give a wrong sum", _ADVICE)
    return Finding("ranks", "ok", group, speeds=speeds)

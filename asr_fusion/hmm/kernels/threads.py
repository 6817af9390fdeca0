"""Runs a compiled kernel on the utterances of a batch in parallel."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import TypeVar

import torch

Result = TypeVar("Result")


def map_utterances(work: Callable[[int], Result], lengths: Sequence[int]) -> list[Result]:
    """`work(b)` for each utterance, longest first, on as many threads as torch uses.

    The kernels release the GIL. Unlike numba's own pools, plain threads survive a fork and do
    not put a second OpenMP runtime beside torch's.
    """
    threads = min(torch.get_num_threads(), len(lengths))
    if threads <= 1:
        return [work(index) for index in range(len(lengths))]
    waiting: SimpleQueue[int] = SimpleQueue()
    for index in sorted(range(len(lengths)), key=lambda index: -lengths[index]):
        waiting.put(index)
    results: dict[int, Result] = {}

    def drain() -> None:
        while True:
            try:
                index = waiting.get_nowait()
            except Empty:
                return
            results[index] = work(index)

    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(drain) for _ in range(threads - 1)]
        drain()
        for other in others:
            other.result()
    return [results[index] for index in range(len(lengths))]

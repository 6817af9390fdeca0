import tracemalloc

import numpy as np

from asr_fusion.training import scratch


def test_values_are_made_once_and_leave_memory(monkeypatch):
    monkeypatch.setattr(scratch, "_MOST_BYTES_IN_MEMORY", 100_000)
    kept = scratch.Scratch()
    tracemalloc.start()
    for key in range(100):
        kept.get(key, lambda key=key: np.full(10_000, key))
        assert (kept.get(key // 2, None) == key // 2).all()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1_000_000

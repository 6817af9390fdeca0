"""Without a GPU, the kernels run in Triton's interpreter and are compiled for two real ones."""

import importlib.util
import math
import os
import subprocess
import sys

import numpy as np
import pytest
import torch

from asr_fusion.hmm import Graph, GraphCompiler, forward_backward, viterbi
from asr_fusion.hmm.kernels import choice, reference

if not importlib.util.find_spec("triton"):
    pytest.skip("needs Triton", allow_module_level=True)

POINTER_TYPES = {"emission": "fp32", "lengths": "i32", "came_from": "i32"} | dict.fromkeys(
    ["sources", "targets", "path"], "i64"
)


def problem(seed, device):
    rng = np.random.default_rng(seed)
    lengths, graphs = [0, 1, 5, 4, 3], []
    for size in rng.integers(2, 6, len(lengths)):
        shapes = [(size,), (size, size), (size,)]
        graphs.append(Graph.from_dense(*(rng.random(x) * (rng.random(x) < 0.6) for x in shapes)))
    scores = rng.normal(0, [1, 500][seed % 2], (len(lengths), 6, 5))
    scores[rng.random(scores.shape) < 0.05] = -math.inf
    for row, length in zip(scores, lengths, strict=True):
        row[length:] = math.nan
    scores[-1, 2] = math.nan
    dtype = [torch.float32, torch.float64][seed % 2]
    return torch.tensor(scores, dtype=dtype, device=device), lengths, graphs


def compare_with_reference(device):
    from asr_fusion.hmm.kernels import cuda

    assert choice.checked_triton(torch.device(device)) is cuda
    for seed in range(2):
        arguments = problem(seed, device)
        for name in ("forward_backward", "viterbi"):
            found, expected = (getattr(kernels, name)(*arguments) for kernels in (cuda, reference))
            torch.testing.assert_close(found, expected, equal_nan=True)


def test_interpreted_kernels_equal_the_reference():
    # Triton reads this variable as it is imported, so it takes a new process.
    environment = os.environ | {"TRITON_INTERPRET": "1"}
    command = [sys.executable, "-W", "ignore", __file__]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(os.environ.get("TRITON_INTERPRET") == "1", reason="nothing is compiled")
@pytest.mark.parametrize("capability", [80, 90])
@pytest.mark.parametrize("name", ["forward_backward", "viterbi"])
def test_compiles_for_real_gpus(name, capability, monkeypatch, tmp_path):
    import triton
    from triton.backends.compiler import GPUTarget

    from asr_fusion.hmm.kernels import triton_loops

    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    kernel = getattr(triton_loops, name)
    first_size = kernel.arg_names.index("frames")
    signature = {x: "*" + POINTER_TYPES.get(x, "fp64") for x in kernel.arg_names[:first_size]}
    signature |= dict.fromkeys(kernel.arg_names[first_size:], "i32") | {"BLOCK": "constexpr"}
    source = triton.compiler.ASTSource(kernel, signature, {"BLOCK": 128})
    compiled = triton.compile(source, target=GPUTarget("cuda", capability, 32))
    assert f"sm_{capability}" in compiled.asm["ptx"]
    assert compiled.asm["cubin"].startswith(b"\x7fELF")


@pytest.mark.parametrize("fault", ["wrong result", "no launch"])
def test_falls_back_with_one_warning(fault, monkeypatch, caplog):
    from asr_fusion.hmm.kernels import cuda

    def faulty(scores, lengths, graphs):
        if fault == "no launch":
            raise RuntimeError("no C compiler")
        return reference.forward_backward(scores + 1, lengths, graphs)

    monkeypatch.setattr(cuda, "forward_backward", faulty)
    choice.checked_triton.cache_clear()
    assert [choice.checked_triton(torch.device("cpu")) for _ in range(2)] == [reference] * 2
    assert len(caplog.records) == 1
    assert "failed their check" in caplog.text


@pytest.mark.gpu
def test_kernels_equal_the_reference_on_a_gpu():
    compare_with_reference("cuda")


@pytest.mark.gpu
def test_gpu_equals_cpu_on_long_triphone_graphs(lexicon, random_topology):
    rng = np.random.default_rng(0)
    topology = random_topology(rng, triphones=True, states=3)
    compiler = GraphCompiler(topology, lexicon)
    graphs = [compiler.training_graph(rng.choice([*"abcd"], size).tolist()) for size in (1, 9, 60)]
    scores = torch.tensor(rng.normal(0, 10, (3, 900, topology.num_pdfs)))
    on_cpu, on_gpu = ((x, [30, 400, 900], graphs) for x in (scores, scores.cuda()))
    summed = [vars(forward_backward(*arguments)) for arguments in (on_cpu, on_gpu)]
    torch.testing.assert_close(*summed, check_device=False)
    torch.testing.assert_close(viterbi(*on_cpu).score, viterbi(*on_gpu).score.cpu())


if __name__ == "__main__":
    compare_with_reference("cpu")

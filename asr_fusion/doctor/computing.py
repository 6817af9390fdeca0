"""One rank's device: whether it computes what the CPU's reference code does, and how fast."""

import shutil
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np
import torch

from asr_fusion.base.gpus import gpu_problem
from asr_fusion.base.linalg import MATRICES_AT_ONCE, eigh
from asr_fusion.doctor.findings import Finding, attempt, per_second
from asr_fusion.features import Mfcc, Waveforms
from asr_fusion.hmm import Graph
from asr_fusion.hmm.kernels import choice, reference
from asr_fusion.models import DiagonalGmm

_UTTERANCES, _SECONDS, _RATE = 8, 2, 16_000
_FRAMES = 100 * _SECONDS
_STATES = 100
_PDFS, _COMPONENTS, _DIM = 500, 8, 39
_MATCH_TORCH = "install the build of torch that fits this machine, or set trainer.accelerator=cpu"


def check_computing(device: torch.device, accelerator: str) -> list[Finding]:
    checks: dict[str, Callable[[torch.device], Finding]] = {
        "device": partial(_device, accelerator=accelerator),
        "features": _features,
        "gaussians": _gaussians,
        "algebra": _algebra,
        "kernels": _kernels,
    }
    return [attempt(name, partial(check, device), _MATCH_TORCH) for name, check in checks.items()]


def _device(device: torch.device, accelerator: str) -> Finding:
    if device.type == "cuda":
        gpu = torch.cuda.get_device_properties(device)
        detail = f"{gpu.name}, {gpu.total_memory / 2**30:.0f} GiB, CUDA {torch.version.cuda}"
        return Finding("device", "ok", detail)
    cpu = f"CPU, {torch.get_num_threads()} thread(s)"
    if accelerator == "cpu":
        return Finding("device", "ok", cpu)
    if torch.cuda.device_count():
        return Finding("device", "warning", f"{cpu}; the GPU fails: {gpu_problem()}", _MATCH_TORCH)
    if shutil.which("nvidia-smi"):
        advice = "ask the scheduler for a GPU, and check CUDA_VISIBLE_DEVICES"
        detail = f"{cpu}; NVIDIA's tools are installed, but torch sees no GPU"
        return Finding("device", "warning", detail, advice if torch.version.cuda else _MATCH_TORCH)
    return Finding("device", "ok", f"{cpu}; no GPU")


def _features(device: torch.device) -> Finding:
    sounds = list(_random(_UTTERANCES, _SECONDS * _RATE) / 10)

    def mfcc(on: torch.device) -> torch.Tensor:
        return Mfcc()(Waveforms.of(sounds, _RATE, on)).cpu()

    torch.testing.assert_close(mfcc(device), mfcc(torch.device("cpu")), rtol=1e-2, atol=1e-2)
    speed = per_second(_UTTERANCES * _SECONDS, lambda: mfcc(device))
    return Finding("features", "ok", "MFCC", speeds={"times real time": speed})


def _gaussians(device: torch.device) -> Finding:
    means, frames = _random(_PDFS, _COMPONENTS, _DIM).double(), _random(_UTTERANCES * _FRAMES, _DIM)
    weights = torch.full_like(means[..., 0], 1 / _COMPONENTS)
    gmm = DiagonalGmm(weights, means, torch.ones_like(means)).to(device)
    densities = torch.distributions.Normal(means, 1).log_prob(frames[:4, None, None]).sum(-1)
    expected = (densities + weights.log()).logsumexp(-1).float()
    frames = frames.to(device)
    torch.testing.assert_close(gmm.score(frames[:4]).cpu(), expected, rtol=1e-4, atol=1e-2)
    speed = per_second(len(frames), lambda: gmm.score(frames).sum().item())
    detail = f"{_PDFS * _COMPONENTS:,} Gaussians score as their formula does"
    return Finding("gaussians", "ok", detail, speeds={"frames/s": speed})


def _algebra(device: torch.device) -> Finding:
    roots = _random(MATRICES_AT_ONCE + 1, 4, 4).double().to(device)
    matrices = roots @ roots.mT
    values, vectors = eigh(matrices)
    torch.testing.assert_close((vectors * values[:, None]) @ vectors.mT, matrices)
    return Finding("algebra", "ok", "batched eigenvectors in float64 give their matrices back")


def _kernels(device: torch.device) -> Finding:
    problem = choice.triton_problem(device) if device.type == "cuda" else None
    kernels = reference if problem else choice.kernels_for(device)
    chain = Graph.from_dense(
        np.eye(_STATES)[0], (np.eye(_STATES) + np.eye(_STATES, k=1)) / 2, np.eye(_STATES)[-1]
    )
    scores = _random(_UTTERANCES, _FRAMES, _STATES).to(device)
    batch = scores, [_FRAMES] * _UTTERANCES, [chain] * _UTTERANCES

    def speed(own: ModuleType) -> float:
        return per_second(
            _UTTERANCES * _FRAMES, lambda: own.forward_backward(*batch)[1].sum().item()
        )

    speeds = {"frames/s": speed(kernels), "frames/s in plain torch": speed(reference)}
    if problem:
        detail = f"Triton's HMM kernels fail, so slower torch code runs: {problem}"
        advice = "Triton needs a C compiler and Python's headers on each node, and a recent GPU"
        return Finding("kernels", "warning", detail, advice, speeds)
    choice.check_kernels(kernels, device)
    maker = "Triton" if device.type == "cuda" else "numba"
    return Finding("kernels", "ok", f"{maker}'s HMM kernels equal the reference", speeds=speeds)


def _random(*shape: int) -> torch.Tensor:
    return torch.randn(shape, generator=torch.Generator().manual_seed(0))

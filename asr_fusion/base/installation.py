"""Loading torchaudio, whose build must fit torch's, with the right advice if it does not."""

import re
from types import ModuleType

from asr_fusion.base.errors import InputError

_CUDA_OF_TORCHAUDIO = r"(?:TorchAudio has CUDA version |libcudart\.so\.)(\d+)"


def load_torchaudio() -> ModuleType:
    """`torchaudio.functional`."""
    import torch

    try:
        import torchaudio.functional
    except (ImportError, OSError, RuntimeError) as error:
        # torch names the library that failed, and leaves the reason to the error's cause.
        reason = str(error.__cause__ or error)
        raise InputError(
            f"torchaudio does not load beside torch {torch.__version__}: "
            f"{_misfit(reason, torch.version.cuda)}. Install both from one index ({reason})"
        ) from error
    return torchaudio.functional


def _misfit(reason: str, cuda_of_torch: str | None) -> str:
    if reason.startswith("No module named 'torchaudio"):
        return "it is not installed"
    if cuda_of_torch is None and re.search(r"lib(cudart|c10_cuda|torch_cuda)", reason):
        return "it is built for CUDA, as the one on PyPI is, and this torch is not"
    if cuda_of_torch and (own := re.search(_CUDA_OF_TORCHAUDIO, reason)):
        if own[1] == cuda_of_torch.partition(".")[0]:
            return f"the libraries of CUDA {own[1]} are not found"
        return f"it is built for CUDA {own[1]}, and torch for CUDA {cuda_of_torch}"
    if re.search("undefined symbol|symbol not found", reason, re.IGNORECASE):
        return "it is built for another version of torch"
    return "its build does not fit"

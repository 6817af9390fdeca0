"""The platform and the libraries. These checks also run where torch is not installed."""

import platform
import sys
from importlib import metadata
from importlib.util import find_spec

import numpy as np
from packaging.requirements import Requirement

from asr_fusion import __version__
from asr_fusion.doctor.findings import Finding, attempt

_SHOWN = ("torch", "torchaudio", "triton", "lightning", "numba", "numpy", "transformers")
_REINSTALL = "run `scripts/setup` or `pip install .` in asr-fusion's folder"


def check_software() -> list[Finding]:
    return [
        _platform(),
        attempt("versions", _versions, _REINSTALL),
        attempt("voting", _trees, "reinstall lightgbm and numba"),
    ]


def _platform() -> Finding:
    detail = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    if sys.platform == "linux":
        return Finding("platform", "ok", detail)
    return Finding("platform", "warning", detail, "only Linux is tested; see docs/platforms.md")


def _versions() -> Finding:
    shown = [f"{name} {found}" for name in _SHOWN if (found := _version(name))]
    detail = ", ".join([f"asr-fusion {__version__}", *shown])
    has_torch, unmet = find_spec("torch") is not None, []
    for wanted in _requirements():
        found = _version(wanted.name)
        if found is None and has_torch:
            unmet.append(f"{wanted.name} is missing")
        elif found and not wanted.specifier.contains(found, prereleases=True):
            unmet.append(f"{wanted.name} is {found}, not {wanted.specifier}")
    if unmet:
        return Finding("versions", "failure", "; ".join(unmet), _REINSTALL)
    if not has_torch:
        advice = f"only the text commands are installed; for the rest, {_REINSTALL}"
        return Finding("versions", "warning", detail, advice)
    return Finding("versions", "ok", detail)


def _requirements() -> list[Requirement]:
    """Without the extras. A source folder that was never installed has none."""
    lines = metadata.requires("asr-fusion") if _version("asr-fusion") else None
    listed = map(Requirement, lines or ())
    return [it for it in listed if not it.marker or it.marker.evaluate({"extra": ""})]


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _trees() -> Finding:
    from asr_fusion.fusion.words.ranking.shipped import shipped_rankers
    from asr_fusion.fusion.words.voting.boosting import tree_scores

    ranker = shipped_rankers().votes
    tree_scores(ranker.trees, np.zeros((1, len(ranker.names)), np.float32))
    return Finding("voting", "ok", "LightGBM runs the ranker of `fuse`")

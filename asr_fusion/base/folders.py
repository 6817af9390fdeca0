"""Where asr-fusion keeps what it can make or fetch again."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """`ASR_FUSION_CACHE`, else the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("ASR_FUSION_CACHE") or platformdirs.user_cache_dir("asr-fusion")
    return Path(chosen).expanduser().absolute()

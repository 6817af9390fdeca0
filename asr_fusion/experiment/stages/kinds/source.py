"""What the stages that load a Hugging Face model share."""

from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from asr_fusion.experiment.engine.stage import Stage
from asr_fusion.pretrained.hub import require_transformers


class FromSource(Stage):
    """`source` is a model's name on the Hugging Face hub, or a folder that holds one."""

    source: str

    def check(self) -> None:
        if find_spec("transformers") is None:
            require_transformers()

    def outside_inputs(self) -> object:
        files = sorted(path for path in Path(self.source).expanduser().glob("*") if path.is_file())
        stamps = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
        # The model's code is the library's, which the keys of our own code do not see.
        return stamps, version("transformers")

"""A folder that holds the last finished epoch, whole or not at all."""

import logging
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from asr_fusion.base.manifest import is_intact, seal
from asr_fusion.training.ranks import Ranks

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Checkpoints:
    """With no `folder`, nothing is stored."""

    folder: Path | None
    ranks: Ranks

    def save(self, epoch: int, write: Callable[[Path], None]) -> None:
        """Replace the older checkpoints by what `write` puts in a folder on the first rank."""
        if self.folder is None or not self.ranks.is_first:
            return
        older = list(self.folder.glob("epoch-*"))
        scratch = self.folder / "partial"
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        write(scratch)
        seal(scratch, f"epoch {epoch}")
        scratch.rename(self.folder / f"epoch-{epoch}")
        for path in older:
            # NFS keeps a folder while one of its files is open. The next epoch tries again.
            shutil.rmtree(path, ignore_errors=True)

    def resume(self, read: Callable[[Path], None]) -> int:
        """The number of finished epochs, after `read` of their folder if there are any."""
        if self.folder is None:
            return 0
        stored = [int(path.name.split("-")[1]) for path in self.folder.glob("epoch-*")]
        epoch = self.ranks.from_first(max(stored, default=0))
        folder = self.folder / f"epoch-{epoch}"
        if epoch and not self.ranks.from_first(is_intact(folder)):
            logger.warning("the checkpoint %s is damaged, so training starts again", folder)
            epoch = 0
            if self.ranks.is_first:
                shutil.rmtree(self.folder)
        if epoch:
            read(folder)
        self.ranks.barrier()
        return epoch

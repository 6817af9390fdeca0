"""Mending every known fault before systems are aligned."""

from collections.abc import Mapping

from asr_fusion.transcripts.faults.backward import without_backward_times
from asr_fusion.transcripts.faults.clocks import on_one_clock
from asr_fusion.transcripts.faults.loops import without_loops
from asr_fusion.transcripts.records import Transcripts


def mend_faults(systems: Mapping[str, Transcripts]) -> dict[str, Transcripts]:
    """The systems without repetition loops, times that run backwards, or clocks with an offset.

    Each mending comes with a warning. The text need not be normalised, and a sound system comes
    back as the same object.
    """
    unlooped = without_loops(systems)
    return on_one_clock({name: without_backward_times(it, name) for name, it in unlooped.items()})

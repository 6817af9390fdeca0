"""Front ends on one frame clock, and their post-processing. All work on padded batches."""

from asr_fusion.features.clock import frame_count, frame_mask, zero_padding
from asr_fusion.features.context import add_deltas, dct_trajectories, splice
from asr_fusion.features.front_end import FrontEnd
from asr_fusion.features.linear_prediction import Lpcc
from asr_fusion.features.mel import Fbank, Mfcc
from asr_fusion.features.modulation import ModulationSpectrogram
from asr_fusion.features.moments import Moments, normalize_utterances
from asr_fusion.features.plp import JRastaPlp, Plp, RastaPlp
from asr_fusion.features.waveforms import Waveforms

FRONT_ENDS: dict[str, type[FrontEnd]] = {
    "fbank": Fbank,
    "mfcc": Mfcc,
    "lpcc": Lpcc,
    "plp": Plp,
    "rasta_plp": RastaPlp,
    "jrasta_plp": JRastaPlp,
    "msg": ModulationSpectrogram,
}

__all__ = [
    "FRONT_ENDS",
    "Fbank",
    "FrontEnd",
    "JRastaPlp",
    "Lpcc",
    "Mfcc",
    "ModulationSpectrogram",
    "Moments",
    "Plp",
    "RastaPlp",
    "Waveforms",
    "add_deltas",
    "dct_trajectories",
    "frame_count",
    "frame_mask",
    "normalize_utterances",
    "splice",
    "zero_padding",
]

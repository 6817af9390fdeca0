"""Speech corpora: utterances, audio, lexicons, language models and noise."""

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.signals import Audio, AudioArray
from asr_fusion.corpus.loading import load_corpus
from asr_fusion.corpus.noise_conditions import (
    NoiseSettings,
    add_noise,
    noisy_copies,
    split_condition,
)
from asr_fusion.corpus.problems import Problem, find_problems, skip_problems
from asr_fusion.corpus.records import Corpus, Utterance
from asr_fusion.corpus.speed import perturb_speed
from asr_fusion.corpus.splits import speaker_folds
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel

__all__ = [
    "Audio",
    "AudioArray",
    "AudioFile",
    "Corpus",
    "Lexicon",
    "NgramModel",
    "NoiseSettings",
    "Problem",
    "Utterance",
    "add_noise",
    "find_problems",
    "load_corpus",
    "noisy_copies",
    "perturb_speed",
    "skip_problems",
    "speaker_folds",
    "split_condition",
]

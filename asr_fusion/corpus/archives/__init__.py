"""Per-utterance matrices, such as features or state scores, in Kaldi's and HTK's files."""

from asr_fusion.corpus.archives.matrices import read_matrices, write_matrices

__all__ = ["read_matrices", "write_matrices"]

"""The HMM engine: graphs, forward-backward, Viterbi and the decoder."""

from asr_fusion.hmm.algorithms import forward_backward, viterbi
from asr_fusion.hmm.compiler import GraphCompiler
from asr_fusion.hmm.decoder import Decoder, DecodeWeights
from asr_fusion.hmm.graph import Graph
from asr_fusion.hmm.topology import Topology

__all__ = [
    "DecodeWeights",
    "Decoder",
    "Graph",
    "GraphCompiler",
    "Topology",
    "forward_backward",
    "viterbi",
]

# RASTA-PLP that also filters out steady noise.
type: jrasta_plp
deltas: 2
normalize: utterance

# PLP that is blind to a fixed channel.
type: rasta_plp
deltas: 2
normalize: utterance

# Perceptual linear prediction.
type: plp
deltas: 2
normalize: utterance

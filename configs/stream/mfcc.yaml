# 13 mel cepstra with two orders of deltas.
type: mfcc
deltas: 2
normalize: utterance

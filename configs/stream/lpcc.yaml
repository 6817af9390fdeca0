# Burget's linear prediction cepstra, otherwise like BSL.
type: lpcc
order: 15
cepstra: 15
deltas: 2
normalize: speaker

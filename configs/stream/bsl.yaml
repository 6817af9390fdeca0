# Burget's baseline: C0 to C14 of 23 mel bands on the magnitude spectrum, with two orders of deltas.
# The thesis does not normalise; that suits its digits, but not corpora with varied microphones.
type: mfcc
cepstra: 15
spectrum: magnitude
deltas: 2
normalize: speaker

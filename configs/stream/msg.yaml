# The modulation spectrogram. Its bands are correlated, so it suits a network or a projection.
type: msg
normalize: utterance

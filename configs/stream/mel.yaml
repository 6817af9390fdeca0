# The 23 log mel bands of BSL, less their mean.
type: fbank
spectrum: magnitude
normalize: utterance
normalize_variance: false

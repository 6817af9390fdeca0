# Nine frames of mel cepstra in a row, for a projection to reduce.
type: mfcc
normalize: utterance
splice: 4

# BSL with PCA in place of the DCT. The recipe must also have the stream `mel`.
type: pca
of: [mel]
dim: 15
scaling: none
deltas: 2
normalize: speaker

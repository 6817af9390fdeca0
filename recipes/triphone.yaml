# One plain system with tied-state cross-word triphones: 200 states of 8 Gaussians.
streams:
  mfcc: {type: mfcc, deltas: 2, normalize: speaker}

systems:
  monophone: {model: gmm, stream: mfcc, components: 2, epochs: 6, evaluate: false}
  triphone:
    model: triphone
    stream: mfcc
    start_from: monophone
    leaves: 200
    components: 8
    epochs: 8
    aligned_epochs: 5
    decoder: {beam: 8}

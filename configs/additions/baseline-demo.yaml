# @package _global_
# The first run. The three cepstra err alike in noise, so two streams that are made for noise join
# them, and the test set is large enough to tell a gain from chance.
corpus:
  test_scale: 5

streams:
  msg: {type: msg, normalize: "${vars.normalize}"}
  jrasta: {type: jrasta_plp, deltas: 2, normalize: "${vars.normalize}", normalize_variance: false}

systems:
  msg: &gmm
    model: gmm
    stream: msg
    start_from: mfcc
    components: ${vars.components}
    epochs: ${vars.epochs}
    aligned_epochs: 6
  jrasta: {<<: *gmm, stream: jrasta}

combinations:
  lattice: {method: mbr, of: [msg, jrasta, lpcc]}

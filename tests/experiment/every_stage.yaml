# One tiny stage of every kind. It learns next to nothing.
streams:
  mfcc: {type: mfcc, cepstra: 5, deltas: 1, normalize: speaker}
  plp: {type: plp, cepstra: 5, deltas: 1, normalize: utterance}
  fbank: {type: fbank, bands: 6, deltas: 1}
  lpcc: {type: lpcc, splice: 1}
  rasta_plp: {type: rasta_plp, trajectory: [5, 2]}
  jrasta_plp: {type: jrasta_plp}
  msg: {type: msg}
  pca: {type: pca, of: [lpcc, rasta_plp, jrasta_plp, msg], dim: 2}
  pair: {type: complementary, among: [gmm, moved]}
  lda: &projection {type: lda, of: [mfcc], dim: 2, classes_from: gmm}
  hlda: {<<: *projection, type: hlda, iterations: 2}
  shlda: {<<: *projection, type: shlda, iterations: 2, alpha: auto, of: [pair]}
  chlda: {<<: *projection, type: chlda, iterations: 2}
  adiv: {<<: *projection, type: adiv}
  wadiv: {<<: *projection, type: wadiv}
  mllt: {type: mllt, of: [lda], classes_from: gmm, iterations: 2}
  fmllr: {type: fmllr, first_pass: gmm, epochs: 1, passes: 1, min_frames: 50}
  tandem: {type: tandem, of: [mfcc], <<: &network {targets_from: gmm, network: {hidden: [4]}, training: {epochs: 1, precision: float32}}}
  bottleneck: {<<: *network, type: bottleneck, of: [mfcc], network: {hidden: [4], bottleneck: 2, head: [4]}}
  posteriors: {type: posteriors, experts: experts}
  concat: {type: concat, of: [pca, hlda, shlda, chlda, adiv, wadiv, mllt, fmllr, tandem, bottleneck]}

systems:
  gmm: &gmm {model: gmm, stream: mfcc, components: 2, epochs: 2, units: letters, states_per_unit: 1}
  moved: &later {model: gmm, stream: plp, components: 2, epochs: 2, start_from: gmm, single_pass: true}
  fbank: {<<: *later, stream: fbank, epochs: 1}
  clean: {<<: *later, model: clean_gmm, epochs: 1, evaluate: false}
  clean_tied: {model: clean_triphone, stream: plp, start_from: clean, components: 1, epochs: 1, min_frames: 10, evaluate: false}
  triphone: {<<: *later, model: triphone, stream: concat, start_from: clean_tied, single_pass: false, min_frames: 10, word_units: 2, method: viterbi, aligned_epochs: 1, alignment_beam: 200}
  projected: {<<: *later, stream: lda, epochs: 1}
  soft_hlda: {model: soft_hlda, start_from: projected, epochs: 1}
  multistream: {model: multistream, of: [gmm, moved], stream_weights: tuned, epochs: 1}
  sgmm: {model: sgmm, stream: mfcc, start_from: gmm, gaussians: 4, selected: 2, dim: 4, speaker_dim: 2, epochs: 4, aligned_epochs: 3, alignment_beam: 200}
  hybrid: {<<: *network, model: hybrid, stream: mfcc, parts: 2, part_dropout: 0.2}
  from_stream: {model: stream_hybrid, stream: bottleneck, alignment_beam: 200}
  experts: {<<: *network, model: experts, streams: [mfcc, plp]}
  dropout: {<<: *network, model: experts, streams: [mfcc, plp], stream_dropout: 0.3}
  tuned: {model: posterior_rule, experts: experts, weighting: tuned}
  aac: {model: posterior_rule, experts: experts, rule: aac, weighting: inverse_entropy}
  product: {model: posterior_rule, experts: experts, rule: product}
  voted: {model: posterior_rule, experts: experts, rule: vote}
  merged: {<<: *network, model: hybrid, stream: posteriors}
  oracle_expert: {model: oracle_expert, experts: experts}
  marginals: {model: marginals, gmm: fbank}
  static: {model: map, experts: marginals}
  dynamic: {model: map, experts: experts, selection: dynamic}
  soft_missing_data: {model: soft_missing_data, gmm: fbank}

combinations:
  vote: {method: tuned_rover, of: [gmm, moved, hybrid]}

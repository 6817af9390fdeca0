# For each utterance or frame, the expert whose best path is likeliest: among networks, and among
# the marginals of one GMM, beside soft missing data (Hagen and Morris, figure 8).
defaults: [_self_, {override /noise: band_limited}]

noise:
  snrs: [12, 0]

vars:
  components: 8
  gmm_epochs: 20
  later_epochs: 8
  expert_epochs: 6
  expert_width: 192

streams:
  plp: &plp {type: plp, deltas: 2, normalize: utterance}
  band1: {<<: *plp, subband: [1, 4]}
  band2: {<<: *plp, subband: [2, 4]}
  band3: {<<: *plp, subband: [3, 4]}
  band4: {<<: *plp, subband: [4, 4]}
  # Not normalised: a mean taken in noise would move the clean bands too.
  fbank: {type: fbank, deltas: 1}

systems:
  gmm:
    model: gmm
    stream: plp
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    evaluate: false
  all_combinations:
    model: experts
    streams: [band1, band2, band3, band4]
    targets_from: gmm
    network: {hidden: ["${vars.expert_width}", "${vars.expert_width}"], context: 3, stride: 4}
    training: {epochs: "${vars.expert_epochs}", learning_rate: 0.006}
  map_static: {model: map, experts: all_combinations}
  map_dynamic: {model: map, experts: all_combinations, selection: dynamic}

  fbank_gmm:
    model: gmm
    stream: fbank
    start_from: gmm
    components: ${vars.components}
    epochs: ${vars.later_epochs}
  # Two streams: the bands and their deltas.
  marginals: {model: marginals, gmm: fbank_gmm, evaluate: false}
  gmm_map_static: {model: map, experts: marginals}
  gmm_map_dynamic: {model: map, experts: marginals, selection: dynamic}
  soft_missing_data: {model: soft_missing_data, gmm: fbank_gmm}

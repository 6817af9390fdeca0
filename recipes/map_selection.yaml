# For each utterance or frame, the expert whose best path is likeliest: among the networks of
# `multiband`, and among the marginals of one GMM, beside soft missing data (Hagen and Morris,
# figure 8).
defaults: [/shared/band_experts, _self_, {override /noise: band_limited}]

noise:
  snrs: [12, 0]

vars:
  later_epochs: 8

streams:
  # Not normalised: a mean taken in noise would move the clean bands too.
  fbank: {type: fbank, deltas: 1}

systems:
  map_static: {model: map, experts: all_combinations}
  map_dynamic: {model: map, experts: all_combinations, selection: dynamic}

  fbank_gmm:
    model: gmm
    stream: fbank
    start_from: triphone
    components: ${vars.components}
    epochs: ${vars.later_epochs}
    aligned_epochs: 6
  # Two streams: the bands and their deltas.
  marginals: {model: marginals, gmm: fbank_gmm, evaluate: false}
  gmm_map_static: {model: map, experts: marginals}
  gmm_map_dynamic: {model: map, experts: marginals, selection: dynamic}
  soft_missing_data: {model: soft_missing_data, gmm: fbank_gmm}

# BSL, but with deltas over 3 frames.
defaults: [bsl, _self_]
delta_window: 1

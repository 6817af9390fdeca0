# BSL, but with deltas over 9 frames.
defaults: [bsl, _self_]
delta_window: 4

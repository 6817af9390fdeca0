# PLP with three orders of deltas, for a projection to reduce.
defaults: [plp, _self_]
deltas: 3

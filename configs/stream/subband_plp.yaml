# PLP of the first of four runs of critical bands.
defaults: [plp, _self_]
subband: [1, 4]

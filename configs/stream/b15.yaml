# BSL, but with 15 mel bands.
defaults: [bsl, _self_]
bands: 15

# BSL, but with 30 mel bands.
defaults: [bsl, _self_]
bands: 30

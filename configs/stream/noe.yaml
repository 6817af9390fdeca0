# BSL, but with neither C0 nor energy.
defaults: [bsl, _self_]
energy: none

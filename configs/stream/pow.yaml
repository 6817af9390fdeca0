# BSL, but on the power spectrum.
defaults: [bsl, _self_]
spectrum: power

# BSL, but with the log frame energy in place of C0.
defaults: [bsl, _self_]
energy: log

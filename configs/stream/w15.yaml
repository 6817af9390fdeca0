# BSL, but with a window of 15 ms.
defaults: [bsl, _self_]
window_ms: 15

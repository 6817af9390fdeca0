# Without mel bands 13 to 15. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [13, 14, 15]

# Without mel bands 11 to 13. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [11, 12, 13]

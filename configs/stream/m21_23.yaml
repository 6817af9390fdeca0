# Without mel bands 21 to 23. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [21, 22, 23]

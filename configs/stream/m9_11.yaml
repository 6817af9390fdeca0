# Without mel bands 9 to 11. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [9, 10, 11]

# Without mel bands 3 to 5. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [3, 4, 5]

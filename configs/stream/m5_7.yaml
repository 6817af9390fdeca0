# Without mel bands 5 to 7. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [5, 6, 7]

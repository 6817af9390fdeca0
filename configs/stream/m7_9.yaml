# Without mel bands 7 to 9. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [7, 8, 9]

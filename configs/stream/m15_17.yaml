# Without mel bands 15 to 17. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [15, 16, 17]

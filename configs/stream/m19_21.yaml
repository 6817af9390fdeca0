# Without mel bands 19 to 21. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [19, 20, 21]

# Without mel bands 1 to 3. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [1, 2, 3]

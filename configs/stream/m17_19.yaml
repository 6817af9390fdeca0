# Without mel bands 17 to 19. The recipe must also have the stream `mel`.
defaults: [all_bands, _self_]
drop: [17, 18, 19]

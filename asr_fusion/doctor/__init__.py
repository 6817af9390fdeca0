"""`asr-fusion doctor`: checks of the installation, the devices, the ranks and the cache."""

"""Other people's models, from Hugging Face or a folder. They need the extra `pretrained`."""

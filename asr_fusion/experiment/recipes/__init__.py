"""From Hydra's config to checked stages."""

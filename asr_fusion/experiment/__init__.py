"""Experiments: recipes become cached stages, and a run leaves a folder that is whole in itself."""

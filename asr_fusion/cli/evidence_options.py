"""The options by which `fuse` and `fit` name their evidence."""

import click

from asr_fusion.cli.options import PATH

language_model = click.option(
    "--language-model",
    metavar="NAME",
    help="A causal language model, from the Hugging Face hub or a folder, to judge rival readings.",
)
audio = click.option(
    "--audio",
    type=PATH,
    metavar="FILE|DIR",
    help="The sound, to judge rival readings. Files are matched to recordings by their stems.",
)
acoustic_model = click.option(
    "--acoustic-model",
    metavar="NAME",
    help="What listens to --audio: a CTC model from the hub or a folder, or a run folder. "
    "[default: facebook/wav2vec2-base-960h]",
)

import pytest

SMALL_RECIPE = """
streams:
  mfcc: {type: mfcc, deltas: 1, normalize: utterance}
  plp: {type: plp, deltas: 1, normalize: speaker}
systems:
  mfcc: {model: gmm, stream: mfcc, components: 2, epochs: 6}
  plp: {model: gmm, stream: plp, components: 2, epochs: 2, start_from: mfcc, single_pass: true}
combinations:
  rover: {method: rover, of: [mfcc, plp]}
"""


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The overrides of a run that takes a second, on speech clean enough to learn from."""
    path = tmp_path_factory.mktemp("recipe") / "small.yaml"
    path.write_text(SMALL_RECIPE)
    voices = "corpus.train_voices=10", "corpus.dev_voices=2", "corpus.test_voices=2"
    sizes = "corpus.utterances_per_voice=5", "corpus.max_utterances=null", "corpus.snr=30"
    return f"recipe={path}", *voices, *sizes, "trainer.batch_frames=3000", "trainer.accelerator=cpu"


@pytest.fixture(scope="session")
def small_run(run_recipe, small):
    return run_recipe(*small)

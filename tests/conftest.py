import json
import os
from dataclasses import replace
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of public corpora and recogniser outputs."""
    if not os.environ.get("ASR_FUSION_DATA"):
        pytest.skip("needs real data: set ASR_FUSION_DATA")
    return Path(os.environ["ASR_FUSION_DATA"])


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keeps tests out of the user's stage cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ASR_FUSION_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        import torch

        if not torch.cuda.is_available():
            pytest.skip("needs a CUDA device")


TINY_DEMO = ("corpus=demo", "~additions", "corpus.max_utterances=24", "trainer.accelerator=cpu")


@pytest.fixture(scope="session")
def run_recipe(tmp_path_factory):
    """Runs the given overrides on a few utterances of the demo, and returns the run folder."""
    from asr_fusion import experiment

    def run(*overrides):
        out = tmp_path_factory.mktemp("run")
        return experiment.run_recipe(*TINY_DEMO, f"out={out}", *overrides)

    return run


@pytest.fixture(scope="session")
def check_run():
    """Checks a run folder against itself, and returns its results.

    Scoring its files must give its figures, and its stored models must give its words again.
    """
    import yaml

    from asr_fusion.corpus import add_noise, load_corpus
    from asr_fusion.experiment.runs.stored_run import StoredRun
    from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
    from asr_fusion.scoring import score
    from asr_fusion.transcripts import read_transcripts

    def check(folder):
        results = json.loads((folder / "results.json").read_text())
        config = yaml.safe_load((folder / "config.yaml").read_text())
        references = read_transcripts(folder / "references" / "test.txt")
        systems = results["systems"]
        selectable = [system for system in systems.values() if system["selectable"]]
        assert systems[results["selected"]]["dev"]["wer"] == min(
            s["dev"]["wer"] for s in selectable
        )
        stored = StoredRun(folder)
        test = add_noise(load_corpus(**config["corpus"]), config["noise"]).test
        blind = [replace(utterance, words=()) for utterance in test]
        with stored.dataset(blind) as data:
            for name, system in systems.items():
                written = read_transcripts(folder / "hypotheses" / name / "test.ctm")
                assert score(references, written).total.errors == system["test"]["errors"]
                # Excerpts are cut during the run, so `test` does not hold them.
                if system["selectable"] and not config["excerpts"]:
                    again = stored.stage(name, Transcriber).transcripts(data)
                    words = {id: own.text for id, own in again.items() if own.words}
                    assert words == {id: own.text for id, own in written.items() if own.words}, name
        return results

    return check


@pytest.fixture(scope="session")
def tiny_wav2vec2(tmp_path_factory):
    """The folder of a small Hugging Face CTC model with random weights."""
    import torch

    transformers = pytest.importorskip("transformers")
    folder = tmp_path_factory.mktemp("wav2vec2")
    (folder / "vocab.json").write_text(json.dumps({"<pad>": 0, "|": 1, "A": 2, "B": 3}))
    transformers.Wav2Vec2CTCTokenizer(str(folder / "vocab.json")).save_pretrained(folder)
    transformers.Wav2Vec2FeatureExtractor().save_pretrained(folder)
    config = transformers.Wav2Vec2Config(
        vocab_size=4,
        hidden_size=16,
        num_hidden_layers=3,
        num_attention_heads=2,
        intermediate_size=16,
        conv_dim=[8],
        conv_kernel=[400],
        conv_stride=[320],
        num_conv_pos_embeddings=4,
    )
    torch.manual_seed(0)
    transformers.Wav2Vec2ForCTC(config).save_pretrained(folder)
    return folder


@pytest.fixture(scope="session")
def tiny_language_model(tmp_path_factory):
    """Makes the folder of a causal model of letters with random weights, such as "GPT2"."""
    import torch

    transformers = pytest.importorskip("transformers")
    from tokenizers import Tokenizer, models

    def make(kind="GPT2"):
        folder = tmp_path_factory.mktemp("language")
        letters = {it: n for n, it in enumerate(["<s>", *map(chr, range(32, 127))])}
        tokenizer = Tokenizer(models.BPE(letters, []))
        transformers.PreTrainedTokenizerFast(
            tokenizer_object=tokenizer, bos_token="<s>"
        ).save_pretrained(folder)
        sizes = {"hidden_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2}
        config = getattr(transformers, f"{kind}Config")(
            vocab_size=96, initializer_range=0.5, **sizes
        )
        config.intermediate_size = 16
        torch.manual_seed(0)
        transformers.AutoModelForCausalLM.from_config(config).save_pretrained(folder)
        return folder

    return make

import json
import shutil

import pytest
import soundfile
import yaml

from asr_fusion import InputError
from asr_fusion.corpus import load_corpus
from asr_fusion.experiment import run_recipe as run
from asr_fusion.transcripts import read_transcripts


def read(folder, name="results.json"):
    return json.loads((folder / name).read_text())


def built(folder):
    return set(read(folder, "run.json")["seconds"])


def test_a_run_keeps_the_contract_and_learns(small_run, check_run):
    results = check_run(small_run)
    assert results["format"] == 1
    assert results["corpus"]["synthetic"]
    fused = {name: system["fuses"] for name, system in results["systems"].items()}
    assert fused == {"mfcc": [], "plp": [], "rover": ["mfcc", "plp"]}
    for system in results["systems"].values():
        test = system["test"]
        assert test["errors"] == test["substitutions"] + test["deletions"] + test["insertions"]
        assert test["interval"][0] <= test["wer"] <= test["interval"][1]
        assert test["wer"] < 50
        if not system["fuses"]:
            assert (
                test["lattices"]["oracle_wer"] <= test["wer"] and test["lattices"]["density"] > 0.5
            )
    for transcript in read_transcripts(small_run / "hypotheses" / "mfcc" / "test.ctm").values():
        assert all(w.start < w.end and 0 <= w.confidence <= 1 for w in transcript.words)
    assert read(small_run, "run.json")["seed"] == 0


def test_a_second_run_builds_nothing_and_a_change_only_what_follows_it(
    small_run, run_recipe, small
):
    again = run_recipe(*small)
    assert not built(again)
    assert read(again) == read(small_run)
    changed = built(run_recipe(*small, "systems.plp.decoder.lm_weight=3"))
    assert "transcripts of system plp on test" in changed
    assert not any(entry.startswith("fit system") or "mfcc" in entry for entry in changed)
    assert "fit system plp" in built(run_recipe(*small, "streams.plp.deltas=2"))


def test_another_experiments_folder_is_never_overwritten(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    other = "systems.plp.epochs=1"
    first = run(*small)
    before = read(first)
    assert run(*small) == first
    assert run(*small, other).name == "small-demo-2"
    with pytest.raises(InputError, match="holds a different experiment"):
        run(*small, other, f"out={first}")
    assert read(first) == before
    (tmp_path / "config.yaml").write_text("mine")
    with pytest.raises(InputError, match="that no run wrote"):
        run(*small, "out=.")


def test_noise_gives_conditions_that_add_up(run_recipe, small, check_run):
    results = check_run(run_recipe(*small, "noise=multi", "noise.snrs=[10]"))
    test = results["systems"]["rover"]["test"]
    assert "clean" in test["conditions"] and len(test["conditions"]) > 2
    assert sum(own["errors"] for own in test["conditions"].values()) == test["errors"]


def test_folds_test_each_training_speaker_once_and_never_the_test_set(run_recipe, small):
    folder = run_recipe(*small, "folds=2")
    corpus = load_corpus(**yaml.safe_load((folder / "config.yaml").read_text())["corpus"])
    tested = read_transcripts(folder / "references" / "test.txt")
    assert sorted(tested) == sorted(u.id for u in corpus.train + corpus.dev)
    assert read(folder)["systems"]["mfcc"]["test"]["words"] == sum(
        len(t.words) for t in tested.values()
    )


def test_dev_alone_leaves_test_undecoded(run_recipe, small):
    folder = run_recipe(*small, "evaluate=[dev]")
    assert "test" not in read(folder)["systems"]["mfcc"]
    assert not list(folder.rglob("test.*"))


def test_own_data_with_bad_files_and_changed_audio(small_run, small, tmp_path):
    corpus = load_corpus(**yaml.safe_load((small_run / "config.yaml").read_text())["corpus"])
    rows = ["audio,text,speaker,split"]
    for split, utterances in corpus.splits.items():
        for u in utterances:
            shutil.copy(u.audio.path, tmp_path / f"{u.id}.wav")
            rows.append(f"{u.id}.wav,{' '.join(u.words)},{u.speaker},{split}")
    (tmp_path / "table.csv").write_text("\n".join(rows))
    for broken in corpus.train[0], corpus.test[0]:
        (tmp_path / f"{broken.id}.wav").write_text("not audio")
    own = small[0], "corpus=table", f"corpus.root={tmp_path / 'table.csv'}", "corpus.lexicon=words"

    results = read(run(*own, f"out={tmp_path / 'first'}"))
    assert [p["utterance"] for p in results["problems"] if p["skipped"]] == [corpus.train[0].id]
    assert results["systems"]["mfcc"]["test"]["words"] == sum(len(u.words) for u in corpus.test)

    path = tmp_path / f"{corpus.test[1].id}.wav"
    samples, rate = soundfile.read(path)
    soundfile.write(path, samples[::-1], rate)
    rebuilt = built(run(*own, f"out={tmp_path / 'second'}"))
    assert "transcripts of system mfcc on test" in rebuilt
    assert "fit system mfcc" not in rebuilt

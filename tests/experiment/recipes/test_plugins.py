import subprocess
import sys
from pathlib import Path

from asr_fusion.corpus import load_corpus

ROOT = Path(__file__).parents[3]


def test_the_example_plugin_trains_and_is_loaded_only_when_named(
    run_recipe, check_run, monkeypatch
):
    monkeypatch.chdir(ROOT)
    folder = run_recipe("recipe=examples/my_recipe.yaml")
    systems = check_run(folder)["systems"]
    assert systems["most_confident"]["fuses"] == ["mfcc", "squashed", "backed_off"]

    audio = load_corpus("demo").test[0].audio.path
    command = [sys.executable, "-m", "asr_fusion", "transcribe", folder, audio]
    refused = subprocess.run(command, text=True, capture_output=True)
    assert "unknown type 'squashed'" in refused.stderr and "plugin" in refused.stderr
    named = subprocess.check_output([*command, "--plugin", "examples/my_stages.py"], text=True)
    assert named.startswith(f"{audio.stem} ")

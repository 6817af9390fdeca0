import json

import pytest
from click.testing import CliRunner

from asr_fusion.base.errors import InputError
from asr_fusion.cli import main
from asr_fusion.transcripts import read_transcripts


@pytest.fixture(scope="module")
def folder(run_recipe, small):
    return run_recipe(
        *small,
        "+combinations.one={method: mbr, of: [mfcc]}",
        "+combinations.all={method: mbr, of: [one, plp, rover], weights: {plp: 0.5}, sharpness: 2}",
        "+combinations.shared={method: baycom, of: [mfcc, plp], alternatives: true}",
    )


def test_one_system_or_several_are_decoded_and_stored(folder, check_run):
    systems = check_run(folder)["systems"]
    assert (systems["one"]["fuses"], systems["all"]["fuses"]) == ([], ["one", "plp", "rover"])
    worst = max(systems[name]["test"]["errors"] for name in ("mfcc", "plp"))
    assert max(systems[name]["test"]["errors"] for name in ("one", "all")) <= worst + 2
    stored = json.loads((folder / "models/combinations/all/model/mbr.json").read_text())
    assert (stored["weights"], stored["rescaling"]["sharpness"]) == ([1, 0.5, 1], 2)


@pytest.mark.parametrize(("name", "format"), [("mfcc", "kaldi"), ("mfcc", "htk"), ("all", "htk")])
def test_exported_lattices_have_the_transcripts_as_best_paths(folder, tmp_path, name, format):
    options = "--lattices", name, "--format", format, "--split", "test", "-o", str(tmp_path)
    result = CliRunner().invoke(main, ["export", str(folder), *options])
    assert result.exit_code == 0, result.output
    exported = read_transcripts(tmp_path / "test")
    for id, item in read_transcripts(folder / "hypotheses" / name / "test.ctm").items():
        assert exported[id].text == item.text
        starts = [word.start for word in item.words]
        assert [word.start for word in exported[id].words] == pytest.approx(starts, abs=0.1)
    assert "exists" in CliRunner().invoke(main, ["export", str(folder), *options]).output


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("of: [plp, plp]", "each once"),
        ("of: [plp], weights: {pl: 1}", "Did you mean 'plp'"),
        ("of: [plp], weights: {plp: 0}", "above 0"),
    ],
)
def test_bad_settings_are_refused(run_recipe, small, settings, message):
    with pytest.raises(InputError, match=message):
        run_recipe(*small, f"+combinations.bad={{method: mbr, {settings}}}")

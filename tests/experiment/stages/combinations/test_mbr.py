import json

import pytest

from asr_fusion.base.errors import InputError


def test_one_system_or_several_are_decoded_and_stored(run_recipe, small, check_run):
    folder = run_recipe(
        *small,
        "+combinations.one={method: mbr, of: [mfcc]}",
        "+combinations.all={method: mbr, of: [one, plp, rover], weights: {plp: 0.5}, sharpness: 2}",
    )
    systems = check_run(folder)["systems"]
    assert (systems["one"]["fuses"], systems["all"]["fuses"]) == ([], ["one", "plp", "rover"])
    worst = max(systems[name]["test"]["errors"] for name in ("mfcc", "plp"))
    assert max(systems[name]["test"]["errors"] for name in ("one", "all")) <= worst + 2
    stored = json.loads((folder / "models/combinations/all/model/mbr.json").read_text())
    assert (stored["weights"], stored["rescaling"]["sharpness"]) == ([1, 0.5, 1], 2)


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

"""The settings in which runs differ."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

_STAGE_SECTIONS = ("streams", "systems", "combinations", "analyses")
_MAX_MAIN_SETTINGS = 5
ABSENT = "–"


def differing_settings(configs: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    """Each dotted key whose value is not the same in all configs, with its value in each."""
    flat = [dict(_flatten(config)) for config in configs]
    keys = dict.fromkeys(key for settings in flat for key in settings if key != "out")
    ordered = sorted(keys, key=lambda key: key.split(".")[0] in _STAGE_SECTIONS)
    columns = {key: [settings.get(key, ABSENT) for settings in flat] for key in ordered}
    return {key: values for key, values in columns.items() if len(set(values)) > 1}


def main_settings(differences: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """The few differences that tell the runs apart, without those that follow from others.

    A recipe's knob brings along the stage settings that use it, a corpus its options, and a recipe
    its stages.
    """
    main: dict[str, list[str]] = {}
    for key, values in differences.items():
        section = key.split(".")[0]
        causes = [
            known
            for name, known in main.items()
            if name
            in (f"{section}.name", "recipe" if section in (*_STAGE_SECTIONS, "vars") else "")
            or (name.startswith("vars.") and section in _STAGE_SECTIONS)
        ]
        if not any(
            len(set(zip(cause, values, strict=True))) == len(set(cause)) for cause in causes
        ):
            main[key] = values
    return dict(list(main.items())[:_MAX_MAIN_SETTINGS])


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, float):
            yield f"{prefix}{key}", f"{value:g}"
        else:
            text = value if isinstance(value, str) else json.dumps(value, default=str)
            yield f"{prefix}{key}", text.replace('"', "")

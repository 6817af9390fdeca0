"""Several systems' scores as one record: what `asr-fusion score --json` prints."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

from asr_fusion.scoring.scores import Score
from asr_fusion.scoring.significance import bootstrap_interval, compare

VIEWS = ("cer", "speakers", "utterances", "confusions", "alignments")
_TOP_CONFUSIONS = 20
_MIN_SAMPLES = 5


def summarize(scores: Mapping[str, Score], views: Collection[str] = ()) -> dict[str, Any]:
    """`{"best": NAME, "systems": {NAME: counts, interval, NCE, paired test and the views}}`.

    The interval and the test are None where there are under five samples, or nothing to pair.
    """
    best = min(scores, key=lambda name: scores[name].total.wer)
    systems = {}
    for name, score in scores.items():
        enough = len(score.samples) >= _MIN_SAMPLES
        systems[name] = {
            **score.total.to_dict(),
            "missing": len(score.missing),
            "interval": bootstrap_interval(score.samples) if enough else None,
            "nce": score.nce,
            "against_best": _paired_test(score, scores[best]) if enough and name != best else None,
            **_views(score, views),
        }
    return {"best": best, "systems": systems}


def _paired_test(score: Score, best: Score) -> dict[str, Any] | None:
    if score.references.keys() != best.references.keys():
        return None
    return asdict(compare(score.samples, best.samples))


def _views(score: Score, views: Collection[str]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    if "cer" in views:
        counts = score.characters
        record |= {"cer": counts.wer, "character_errors": counts.errors, "characters": counts.words}
    if "speakers" in views:
        record["speakers"] = {name: item.to_dict() for name, item in sorted(score.speakers.items())}
    if "utterances" in views:
        record["utterances"] = {id: item.to_dict() for id, item in sorted(score.utterances.items())}
    if "confusions" in views:
        record["confusions"] = [
            {"reference": pair.reference, "hypothesis": pair.hypothesis, "count": count}
            for pair, count in score.confusions().most_common(_TOP_CONFUSIONS)
        ]
    if "alignments" in views:
        record["alignments"] = dict(sorted(score.alignments.items()))
    return record

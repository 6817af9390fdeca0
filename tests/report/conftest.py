import json
import random
from dataclasses import asdict

import pytest
import yaml

from asr_fusion.scoring import ErrorCounts, bootstrap_interval, compare, score
from asr_fusion.transcripts import Transcript, write_transcripts

DIGITS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "zero")
SYSTEMS = {"mfcc": (0.3, None), "plp": (0.35, None), "vote": (0.1, "words")}


def write_run(
    folder,
    systems=SYSTEMS,
    conditions=("clean",),
    vocabulary=DIGITS,
    utterances=20,
    splits=("dev", "test"),
    config=None,
    **extras,
):
    """A run folder whose `systems`, {name: (error rate, fusion level)}, garble the references."""
    generator = random.Random(0)
    records = {
        name: {"kind": "rover" if level == "words" else "gmm", "level": level, "parameters": 31_000}
        | {"fuses": list(systems)[:2] if level else []}
        for name, (_, level) in systems.items()
    }
    facts, counts = {}, {}
    for split in splits:
        references, facts[split] = {}, {}
        for number in range(utterances):
            text = " ".join(generator.choices(vocabulary, k=generator.randint(3, 9)))
            for condition in conditions:
                id = f"{split}{number}@{condition}".removesuffix("@clean")
                references[id] = Transcript.from_text(id, text)
                speaker = f"{vocabulary[number % 5]}-voice"
                facts[split][id] = {"speaker": speaker, "condition": condition}
        write_transcripts(folder / "references" / f"{split}.txt", references)
        for name, (rate, _) in systems.items():
            hypotheses = {}
            for id, item in references.items():
                harshness = 1 + conditions.index(facts[split][id]["condition"]) % 4 / 2
                words = garble(item.tokens, rate * harshness, vocabulary, generator)
                hypotheses[id] = Transcript.from_text(id, " ".join(words))
            write_transcripts(folder / "hypotheses" / name / f"{split}.ctm", hypotheses)
            counts[name, split] = score(references, hypotheses).utterances
            records[name][split] = figures(counts[name, split], facts[split], conditions)

    def best(names):
        return min(names, key=lambda name: records[name]["dev"]["errors"], default=None)

    single = best(name for name in systems if not records[name]["fuses"])
    fused = best(name for name in systems if records[name]["fuses"])
    gain = {
        split: asdict(compare(*(list(counts[name, split].values()) for name in (single, fused))))
        for split in splits
        if fused
    }
    results = {"format": 1, "selected": best(systems), "best_single": single, "best_fused": fused}
    results |= {"gain": gain, "systems": records, "recipe": "baseline"}
    results |= {"corpus": {"name": "digits", "synthetic": False}, **extras}
    (folder / "results.json").write_text(json.dumps(results))
    (folder / "references" / "utterances.json").write_text(json.dumps(facts))
    (folder / "config.yaml").write_text(yaml.safe_dump(config or {"seed": 0}, sort_keys=False))
    return folder


def garble(words, rate, vocabulary, generator):
    for word in words:
        if generator.random() >= rate:
            yield word
        else:
            yield from generator.choices(vocabulary, k=generator.choice([0, 1, 1, 1, 2]))


def figures(counts, facts, conditions):
    record = sum(counts.values()).to_dict() | {"interval": bootstrap_interval([*counts.values()])}
    if len(conditions) > 1:
        totals = dict.fromkeys(conditions, ErrorCounts())
        for id, own in counts.items():
            totals[facts[id]["condition"]] += own
        record["conditions"] = {name: total.to_dict() for name, total in totals.items()}
    return record


@pytest.fixture(scope="session")
def make_run():
    return write_run

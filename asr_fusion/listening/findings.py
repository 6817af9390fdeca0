"""What one recording says of the stretches of its draft."""

from collections.abc import Sequence

from asr_fusion.fusion.words.evidence import Finding, Report, Stretch
from asr_fusion.listening.hearing import Hearing
from asr_fusion.listening.placing import Placement
from asr_fusion.listening.proposals import as_reading, own_readings
from asr_fusion.pretrained.alphabet import UNKNOWN


def examine(stretches: Sequence[Stretch], hearing: Hearing) -> Report | None:
    """The report, or None if the model did not hear this text."""
    rivals = [[hearing.model.spell(r.spoken) for r in stretch.readings] for stretch in stretches]
    is_settled = [len(own) == 1 for own in rivals]
    drafted = Placement([own[0] for own in rivals], hearing)
    findings, likeliest = {}, [0] * len(rivals)
    for place, own in enumerate(rivals):
        if not is_settled[place] and (scores := drafted.scores(place, own)):
            findings[place] = Finding(tuple(scores))
            likeliest[place] = scores.index(max(scores))

    # Against the readings that it favours, the model proposes only what no system wrote.
    favoured = Placement([own[best] for own, best in zip(rivals, likeliest, strict=True)], hearing)
    if not favoured.fits:
        return None
    confirmed = checked = 0
    for place, heard in enumerate(own_readings(favoured, is_settled)):
        own, best = rivals[place], likeliest[place]
        if any(UNKNOWN in word for rival in own for word in rival):
            continue
        if is_settled[place] and own[0]:
            checked += 1
            confirmed += heard == own[0]
        if heard is None or "".join(heard) in map("".join, own) or UNKNOWN in "".join(heard):
            continue
        if scores := drafted.scores(place, [*own, heard]):
            proposal = as_reading(heard, stretches[place].readings[best], own[best])
            findings[place] = Finding(tuple(scores), proposal)
    return Report(dict(sorted(findings.items())), confirmed, checked)

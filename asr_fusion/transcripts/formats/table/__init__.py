"""Tables: a row for each utterance or for each turn, and perhaps a column for each system."""

from asr_fusion.transcripts.formats.table.reading import Systems as Systems
from asr_fusion.transcripts.formats.table.reading import looks_like as looks_like
from asr_fusion.transcripts.formats.table.reading import read_sheets as read_sheets
from asr_fusion.transcripts.formats.table.reading import read_systems as read_systems
from asr_fusion.transcripts.formats.table.writing import write_systems as write_systems

"""From the winners of the slots to transcripts and files."""

"""What a stage can be: a stream, a system, a combination or an analysis."""

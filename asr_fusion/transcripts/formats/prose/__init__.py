"""Running text of one recording: bare, with speakers and times, or as a console shows it."""

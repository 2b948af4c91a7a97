"""From bytes to a table of text cells. `formats.load` is the way in."""

"""The first stage: turn a file's bytes into a table of text cells. `formats.load` is the entry point."""

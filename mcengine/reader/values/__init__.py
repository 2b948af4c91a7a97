"""From the cells of a column to times, events or counts."""

"""The third stage: convert the cells of the chosen columns to times, failure indicators and counts."""

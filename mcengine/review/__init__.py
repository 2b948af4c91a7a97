"""Checking published or proposed work: audit a printed table, judge a statistic, reproduce the papers."""

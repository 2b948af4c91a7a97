"""Judging printed numbers against computed ones, whichever paper prints them."""

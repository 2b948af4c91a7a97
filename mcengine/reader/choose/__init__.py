"""The second stage: select the rows, and decide which column plays which role."""

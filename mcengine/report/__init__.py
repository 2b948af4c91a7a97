"""Present result tables as text, Markdown, CSV, LaTeX, HTML and plots, and store them as Parquet.

A result table is an Arrow table in long form, with one row for each estimate. `layouts` pivots it into a
`Layout`: the wide tables that a journal would print, with their captions and notes. `text`, `markdown`,
`latex`, `html` and `spreadsheet` write those in one format each. For a plot, `panels` chooses the points and
`plots` draws them.
"""

"""Tables as text, Markdown, CSV, LaTeX, plots and HTML."""

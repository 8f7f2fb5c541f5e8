"""Writing a table as text, Markdown, LaTeX, CSV or HTML."""

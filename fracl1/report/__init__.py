"""Renderings of results: terminal, CSV, JSON, Markdown, LaTeX and plots. No numerics."""

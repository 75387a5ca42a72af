"""Measurements of whole programs. docs/performance.md has the method."""

"""Measurements of whole programs. docs/performance.md describes the method."""

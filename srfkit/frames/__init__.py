"""Frames files, the graph that they describe, and routes through it."""

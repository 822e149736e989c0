"""Rotations on their own, apart from any frame."""

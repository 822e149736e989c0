"""Find plugins through their entry points, and look up what they provide by name."""

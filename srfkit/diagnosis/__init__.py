"""Ways to see what a graph or a conversion does, and to find out what some numbers mean."""

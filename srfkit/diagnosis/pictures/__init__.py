"""Pictures of a graph and of an attitude, through matplotlib."""

"""What a representation is, and how its values become quaternions and come back."""

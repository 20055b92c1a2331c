"""What a model of the user's reads and runs, seen from inside its own process."""

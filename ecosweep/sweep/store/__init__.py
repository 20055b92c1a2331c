"""What is kept: chunks, cubes, and how they reach the disk whole."""

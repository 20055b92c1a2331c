"""Computing stored replicates again: before each cube, on request, and after an edit."""

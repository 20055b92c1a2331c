"""How a claim is judged: cells are picked from a cube, estimated, and held to a rule."""

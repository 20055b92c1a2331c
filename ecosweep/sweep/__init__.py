"""From a sweep file to a cube. Knows no ecology."""

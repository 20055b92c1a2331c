# Rozdilsky & Stone 2001, Fig. 1A under each reading, precisely enough to place the bottom of its U.
model: competition
axes:
  C: {from: 0, to: 1, step: 0.1}
cases:
  plain: {n: 12}
  mutual: {n: 12, symmetric: true}
  noisy: {n: 12, noise: 0.5}
  noisy mutual: {n: 12, noise: 0.5, symmetric: true}
  large: {n: 30}
fixed: {gamma: 0.2}
replicates: 20000
plot: {x: C, y: stable, hue: case}

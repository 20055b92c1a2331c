# Rozdilsky & Stone 2001: the sizes and strengths at which the U of Fig. 1A is deep.
model: competition
axes:
  n: [7, 8, 12, 20, 30]
  gamma: [0.1, 0.2, 0.3, 0.4, 0.5]
  C: {from: 0, to: 1, step: 0.05}
replicates: 1000
plot: {x: C, y: stable, hue: gamma, col: n}

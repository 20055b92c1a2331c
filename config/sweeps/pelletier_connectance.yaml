# Pelletier 2000: the effect of connectance, which the text reports without a figure.
model: switching
axes:
  n: [2, 3, 4]
  C: {from: 0.2, to: 1, step: 0.2}
  switching: [false, true]
replicates: 2500
plot: {x: C, y: persists, hue: n, col: switching}

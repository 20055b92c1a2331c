# Rozdilsky & Stone 2001, Fig. 2: noise in a fully connected web, at the gamma of Figs 1A and 1B.
model: competition
axes:
  n: [5, 10, 15, 20]
  gamma: [0.2, 0.3]
  noise: {from: 0, to: 1.1, step: 0.05}
fixed: {C: 1}
replicates: 5000
plot: {x: noise, y: stable, hue: n, col: gamma}

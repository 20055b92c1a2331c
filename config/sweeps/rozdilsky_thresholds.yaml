# Rozdilsky & Stone 2001: either side of the thresholds of Fig. 2, to tell one loss in 1,000 from none.
model: competition
axes:
  n: [5, 15]
  gamma: [0.2, 0.3]
  noise: [0.4, 0.6, 0.8, 1.1]
fixed: {C: 1}
replicates: 30000
plot: {x: noise, y: stable, hue: n, col: gamma}

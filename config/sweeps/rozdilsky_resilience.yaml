# Rozdilsky & Stone 2001, Fig. 1B: over feasible systems, as in the text, and all, as in the caption.
model: competition
axes:
  all_systems: [false, true]
  C: {from: 0, to: 1, step: 0.05}
fixed: {n: 12, gamma: 0.3}
replicates: 1000
plot: {x: C, y: lambda_max, hue: all_systems}

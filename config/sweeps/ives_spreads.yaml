# Ives, Klug & Gross 2000, Fig. 5 under two more readings of its printed spread of 0.2: with modules
# that are not stationary drawn again, and as a share of each coefficient.
model: autoregressive
axes:
  rho: [0, 0.9]
  alpha: [0, 0.5]
  n: [1, 2, 3, 5, 10, 15, 20]
cases:
  redrawn: {redraw: true}
  relative: {relative: true}
fixed: {spread: 0.2}
replicates: 240
seed: 1
plot: {x: n, y: stationary, hue: alpha, col: case}

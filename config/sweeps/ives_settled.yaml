# Ives, Klug & Gross 2000, Figs 3 and 4 after a burn-in, since the paper does not say how runs start.
model: predator_prey
axes:
  scaled: [true, false]
  rho: [0, 0.9]
  alpha: [0, 0.5]
  n: [1, 2, 5, 10, 15, 20]
fixed: {burn_in: 500}
replicates: 500
seed: 1
plot: {x: n, y: cv_com, hue: alpha, col: rho}

# Loreau & Behera 1999: Fig. 4A under each size of perturbation that the paper uses.
model: nutrient
axes:
  sigma: [0.3, 0.15]
  delta: [0.01, 0.1, 0.2, 0.4]
  b_mean: [0.05, 0.15]
  b_diff: {from: 0, to: 0.25, step: 0.001}
fixed: {a_mean: 0.3, perturb: b_diff}
plot: {y: shift_P, x: b_diff, hue: delta, col: sigma, row: b_mean}

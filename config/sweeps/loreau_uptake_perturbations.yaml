# Loreau & Behera 1999: Fig. 3F under each size of perturbation that the paper uses.
model: nutrient
axes:
  sigma: [0.3, 0.15]
  delta: [0.01, 0.1, 0.2, 0.4]
  a_diff: [0.1, 0.5]
  a_mean: {from: 0.005, to: 5, count: 451, log: true}
fixed: {b_mean: 0.009, perturb: a_mean}
plot: {y: shift_E_published, x: a_mean, hue: delta, col: sigma, row: a_diff}

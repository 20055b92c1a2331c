# Loreau & Behera 1999: Fig. 3D under the paper's largest perturbation, at more mean uptake rates.
model: nutrient
axes:
  sigma: [0.3, 0.15]
  a_mean: [0.025, 0.05, 0.15, 0.5]
  a_diff: {from: 0, to: 0.3, step: 0.001}
fixed: {b_mean: 0.009, perturb: a_diff, delta: 0.4}
plot: {y: shift_E_published, x: a_diff, hue: a_mean, col: sigma}

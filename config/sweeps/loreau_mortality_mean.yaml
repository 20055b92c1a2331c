# Loreau & Behera 1999: a rising mean mortality rate. Cases are named as in loreau_uptake_diversity.
model: nutrient
axes:
  sigma: [0.3, 0.15]
  b_mean: {from: 0.01, to: 0.36, step: 0.001}
cases:
  2E 4C 4F solid: {n: 2, b_diff: 0.05}
  2E 4C 4F dashed: {n: 2, b_diff: 0.1}
  one species: {n: 1, b_diff: 0}
fixed: {a_mean: 0.3, perturb: b_mean, delta: 0.2}
plot: {y: resilience, x: b_mean, hue: case, col: sigma}

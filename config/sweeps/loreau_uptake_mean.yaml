# Loreau & Behera 1999: a rising mean uptake rate. Cases are named as in loreau_uptake_diversity.
model: nutrient
axes:
  sigma: [0.3, 0.15]
  a_mean: {from: 0.005, to: 5, count: 451, log: true}
cases:
  2C 3C 3F solid: {n: 2, a_diff: 0.1}
  2C 3C 3F dashed: {n: 2, a_diff: 0.5}
  one species: {n: 1, a_diff: 0}
fixed: {b_mean: 0.009, perturb: a_mean, delta: 0.2}
plot: {y: resilience, x: a_mean, hue: case, col: sigma}

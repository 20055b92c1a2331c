# Loreau & Behera 1999: two species that differ in mortality rate.
# Cases are named as in loreau_uptake_diversity.
model: nutrient
axes:
  sigma: [0.3, 0.15]
  b_diff: {from: 0, to: 0.3, step: 0.001}
cases:
  2D 4A 4D solid: {a_mean: 0.3, a_diff: 0, b_mean: 0.05, delta: 0.2}
  2D 4A 4D dashed: {a_mean: 0.3, a_diff: 0, b_mean: 0.15, delta: 0.2}
  4B solid: {a_mean: 0.35, a_diff: 0.3, b_mean: 0.15, delta: 0.01}
  4B dashed: {a_mean: 0.35, a_diff: 0.3, b_mean: 0.15, delta: 0.1}
  4E solid: {a_mean: 0.3, a_diff: -0.04, b_mean: 0.05, delta: 0.01}
  4E dashed: {a_mean: 0.3, a_diff: -0.04, b_mean: 0.05, delta: 0.1}
fixed: {perturb: b_diff}
plot: {y: resilience, x: b_diff, hue: case, col: sigma}

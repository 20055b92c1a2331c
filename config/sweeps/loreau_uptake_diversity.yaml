# Loreau & Behera 1999: two species that differ in uptake rate. A case is named for the panels
# that draw it and its line style. The captions give sums, which are twice these means.
model: nutrient
axes:
  sigma: [0.3, 0.15]   # The captions' 0.3, as each species' share and as their sum.
  a_diff: {from: 0, to: 0.3, step: 0.001}
cases:
  2A 3A solid: {a_mean: 0.05, b_mean: 0.009, b_diff: 0, delta: 0.2}
  2A 3A dashed: {a_mean: 0.15, b_mean: 0.009, b_diff: 0, delta: 0.2}
  2B solid: {a_mean: 0.05, b_mean: 0.009, b_diff: -0.003, delta: 0.1}
  2B dashed: {a_mean: 0.05, b_mean: 0.009, b_diff: -0.009, delta: 0.1}
  3B solid: {a_mean: 0.05, b_mean: 0.0085, b_diff: -0.003, delta: 0.1}
  3B dashed: {a_mean: 0.05, b_mean: 0.0085, b_diff: -0.003, delta: 0.4}
  3D solid: {a_mean: 0.05, b_mean: 0.009, b_diff: 0, delta: 0.1}
  3D dashed: {a_mean: 0.15, b_mean: 0.009, b_diff: 0, delta: 0.1}
  3E solid: {a_mean: 0.05, b_mean: 0.0055, b_diff: -0.009, delta: 0.2}
  3E dashed: {a_mean: 0.05, b_mean: 0.0055, b_diff: -0.009, delta: 0.4}
  crossing: {a_mean: 0.05, b_mean: 0.0085, b_diff: -0.003, delta: 0.01}
fixed: {perturb: a_diff}
plot: {y: resilience, x: a_diff, hue: sigma, col: case}   # Several cases have the same resilience.

# Loreau & Behera 1999: how the peak of Fig. 2B moves and vanishes, which the text gives without data.
model: nutrient
axes:
  sigma: [0.3, 0.15]
  a_diff: {from: 0, to: 0.08, step: 0.00025}
cases:
  2B solid: {b_mean: 0.009, b_diff: -0.003}
  2B dashed: {b_mean: 0.009, b_diff: -0.009}
  b1 near zero: {b_mean: 0.009, b_diff: -0.0179}
  large b: {b_mean: 0.03, b_diff: -0.003}
  b1 above b2: {b_mean: 0.009, b_diff: 0.003}
fixed: {a_mean: 0.05}
plot: {y: resilience, x: a_diff, hue: case, col: sigma}

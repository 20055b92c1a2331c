# Loreau & Behera 1999: Fig. 2D with unequal uptake, which the text gives without data.
model: nutrient
axes:
  sigma: [0.3, 0.15]
  b_mean: [0.05, 0.15]
  a_diff: [-0.4, -0.3, -0.2, -0.1, -0.01, 0.2]
  b_diff: {from: 0, to: 0.1, step: 0.001}
fixed: {a_mean: 0.3}
plot: {y: resilience, x: b_diff, hue: a_diff, col: b_mean}

# Loreau & Behera 1999, eqs 15-18 and Appendix 3: the course to some of the shifts in Fig. 3.
model: nutrient_response
axes:
  sigma: [0.3, 0.15]
  a_diff: [0.005, 0.01, 0.015, 0.02, 0.025, 0.03]
cases:
  3A solid: {b_mean: 0.009, b_diff: 0, delta: 0.2}
  3B solid: {b_mean: 0.0085, b_diff: -0.003, delta: 0.1}
fixed: {a_mean: 0.05, perturb: a_diff, t_end: 10000, samples: 501}
plot: {x: time, y: shift_P, hue: a_diff, col: case, row: sigma}

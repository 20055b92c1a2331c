# Beyond Loreau & Behera 1999: more species over the same range of uptake rates. Each either adds
# a depletion zone of the paper's volume, or shares the volume of the paper's two zones.
# Cases named "summed" read the paper's sigma = 0.3 as the sum over its two species.
model: nutrient
axes:
  a_diff: {from: 0, to: 0.08, step: 0.0005}
cases:
  2 added shared: {n: 2, sigma: 0.3}
  3 added: {n: 3, sigma: 0.3}
  5 added: {n: 5, sigma: 0.3}
  10 added: {n: 10, sigma: 0.3}
  20 added: {n: 20, sigma: 0.3}
  3 shared: {n: 3, sigma: 0.2}
  5 shared: {n: 5, sigma: 0.12}
  10 shared: {n: 10, sigma: 0.06}
  20 shared: {n: 20, sigma: 0.03}
  2 added shared summed: {n: 2, sigma: 0.15}
  3 added summed: {n: 3, sigma: 0.15}
  5 added summed: {n: 5, sigma: 0.15}
  10 added summed: {n: 10, sigma: 0.15}
  20 added summed: {n: 20, sigma: 0.15}
  3 shared summed: {n: 3, sigma: 0.1}
  5 shared summed: {n: 5, sigma: 0.06}
  10 shared summed: {n: 10, sigma: 0.03}
  20 shared summed: {n: 20, sigma: 0.015}
fixed: {a_mean: 0.05, b_mean: 0.009, perturb: a_mean, delta: 0.2}
plot: {y: resilience, x: a_diff, hue: case}

# May 1972: the complexity K at which half of all random matrices are stable. It nears 1 as n grows.
model: random_matrix
axes:
  n: [10, 14, 20, 28, 40, 56]
  K: {from: 0.7, to: 1.9, step: 0.1}
fixed: {C: 0.5}
derived: {sigma: K / sqrt(n * C)}
replicates: 25600
precision: {stable: 0.05}
threshold: {of: stable, along: K, within: 0.04}
seed: 1
plot: {x: n, hue: K, y: stable, kind: map, theory: K < 1}

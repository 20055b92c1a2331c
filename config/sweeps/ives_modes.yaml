# Ives, Klug & Gross 2000, eqs 11-13: a module whose species lie along its eigenvectors. Two span the
# plane of a complex pair, and the third has a real eigenvalue.
model: autoregressive
axes:
  rho: [0, 0.9]
  alpha: [0, 0.5, 0.9]
  n: [1, 2, 5, 20]
fixed:
  B: [[-0.5, -0.4, 0], [0.4, -0.5, 0], [0, 0, -0.3]]
  A: [90, 10, 30]
  roles: [first of the pair, second of the pair, real]
  spread: 0
plot: {x: n, y: v_sp_exact, hue: alpha, col: rho}

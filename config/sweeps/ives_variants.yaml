# Ives, Klug & Gross 2000: identical modules with noise that is correlated in time, and without
# the scaling of eq. 6 or of both eqs 6 and 7.
model: autoregressive
axes:
  rho: [0, 0.9]
  alpha: [0, 0.5]
  n: [1, 2, 5, 10, 15, 20]
cases:
  autocorrelation 0.25: {autocorrelation: 0.25}
  autocorrelation 0.5: {autocorrelation: 0.5}
  autocorrelation 0.75: {autocorrelation: 0.75}
  without eq. 6: {scaled: false}
  without eqs 6 and 7: {scaled: false, diluted: false}
fixed: {spread: 0}
replicates: 16
plot: {x: n, y: cv_com, hue: case, col: alpha}

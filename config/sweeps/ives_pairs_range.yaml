# Ives, Klug & Gross 2000: the pairs at every linkage, and with noise that is correlated in time.
model: predator_prey
axes:
  autocorrelation: [0, 0.25, 0.5, 0.75]
  alpha: [0, 0.25, 0.5, 0.75, 1]
  n: [2, 10, 20]
replicates: 1500
seed: 1
plot: {x: alpha, y: cv_com, hue: n, col: autocorrelation}

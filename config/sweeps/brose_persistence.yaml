# Brose, Williams & Martinez 2006: persistence against the body-mass ratio, at two end times.
# With a larger Z or a shorter run, many consumers could not starve before the end.
model: food_web
axes:
  C: [0.1, 0.15, 0.25]
  t_end: [100000, 200000]
  Z: [0.1, 1, 10, 100]
paired: [Z, t_end]
replicates: 24
plot: {x: Z, y: persistence, hue: t_end, col: C}

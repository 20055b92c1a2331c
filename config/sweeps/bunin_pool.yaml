# Bunin 2017: who survives from a pool of competitors, as their interactions vary more.
model: assembly
axes:
  reciprocity: [-0.5, 0, 0.5]
  sigma: {from: 0.2, to: 1.2, step: 0.2}
fixed: {n: 100, mu: 4}
replicates: 24
plot: {x: sigma, y: [surviving, biomass], hue: reciprocity}

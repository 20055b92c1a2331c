# Each file here is one sweep. `ecosweep models` lists the built-in models.
model: example.py:ricker
axes:
  r: {from: 0.5, to: 3.5, step: 0.25}
  sigma: [0.05, 0.4]
replicates: 50
plot: {x: r, y: [cv, extinct], hue: sigma}

# Pelletier 2000: connectance under its other reading, that each predator eats just that share of prey.
model: switching
axes:
  switching: [false, true]
cases:
  2 of 3: {n: 3, C: 0.667}
  3 of 3: {n: 3, C: 1}
  2 of 4: {n: 4, C: 0.5}
  3 of 4: {n: 4, C: 0.75}
  4 of 4: {n: 4, C: 1}
fixed: {fixed_diet: true}
replicates: 2500
plot: {x: case, y: persists, hue: switching}

# Pelletier 2000, Fig. 2 at the paper's own sizes, with enough webs to tell a decline from none.
model: switching
axes:
  n: [2, 3, 4]
  switching: [false, true]
replicates: 20000
plot: {x: n, y: persists, hue: switching}

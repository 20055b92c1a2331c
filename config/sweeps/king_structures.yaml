# King & Pimm 1983, Figs 1-4. The 23 structures are a reconstruction, each named as in the paper:
# species, then competing pairs of plants, then a letter where these can be arranged in several ways.
model: grazing
cases:
  2-0: {n: 2}
  3-0: {n: 3}
  3-1: {n: 3, arrangement: 1-2}
  4-0: {n: 4}
  4-1: {n: 4, arrangement: 1-2}
  4-2: {n: 4, arrangement: 1-2 2-3}
  4-3: {n: 4, arrangement: 1-2 1-3 2-3}
  5-0: {n: 5}
  5-1: {n: 5, arrangement: 1-2}
  5-2a: {n: 5, arrangement: 1-2 2-3}
  5-2b: {n: 5, arrangement: 1-2 3-4}
  5-3a: {n: 5, arrangement: 1-2 2-3 3-4}
  5-3b: {n: 5, arrangement: 1-2 2-3 2-4}
  5-3c: {n: 5, arrangement: 1-2 1-3 2-3}
  5-4a: {n: 5, arrangement: 1-2 1-4 2-3 3-4}
  5-4b: {n: 5, arrangement: 1-2 1-3 2-3 3-4}
  5-5: {n: 5, arrangement: 1-2 1-3 2-3 2-4 3-4}
  5-6: {n: 5, arrangement: 1-2 1-3 1-4 2-3 2-4 3-4}
  6-0: {n: 6}
  6-2: {n: 6, links: 2}
  6-5: {n: 6, links: 5}
  8-0: {n: 8}
  12-0: {n: 12}
replicates: 5000
plot: {y: [biomass_ratio, diversity_with, diversity_without], geometric: biomass_ratio}

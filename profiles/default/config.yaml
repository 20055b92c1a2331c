# Snakemake applies this profile by itself.
scheduler: greedy  # the default solves an integer program before each job
rerun-incomplete: true  # resume after a kill

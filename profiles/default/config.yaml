# Snakemake applies this profile by itself.
scheduler: greedy  # the default solves an integer program before each job
rerun-incomplete: true  # resume after a kill
latency-wait: 120  # NFS may remember for a minute that a file was absent

# A Slurm job for each chunk: snakemake --profile profiles/slurm
# Each job asks for the time and memory that its chunk is estimated to need.
executor: slurm
jobs: 100
local-cores: 2  # for cubes, tables and figures, which the driver makes
retries: 2  # each with more time and memory
latency-wait: 120
slurm-status-command: squeue  # sacct needs accounting, and without it no job is seen to end
slurm-init-seconds-before-status-checks: 10
config:
  - chunk_seconds=300  # a job takes seconds to start, so chunks are long
# default-resources:
#   slurm_partition: normal
#   slurm_account: my-project

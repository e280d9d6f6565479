# A SLURM cluster: snakemake --profile profiles/slurm. See docs/how-to/cluster.md.

executor: slurm
# Most jobs in the queue at once.
jobs: 50
# Most cores that downloads may use on the login node.
local-cores: 2
# A job that fails or is cancelled is submitted again with twice the memory and time.
# A solve then resumes from its checkpoint.
retries: 2
keep-going: true
# squeue works on every cluster. With the default, sacct, a run waits forever where accounting is off.
slurm-status-command: squeue
# Seconds to wait for a file to appear on the shared file system.
latency-wait: 60

# Every rule states its own memory and time. Add your site's names here if it has no defaults.
# default-resources:
#   slurm_account: my-project
#   slurm_partition: standard

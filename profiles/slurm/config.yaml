# perennia run DIR --profile slurm
# Each rule brings its own threads, memory and run time.
# Where your cluster needs them, add: --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
executor: slurm
jobs: 100
retries: 2        # each with twice the memory and time
latency-wait: 60  # seconds for a shared file system to show a job's output

"""`perennia run`: starting Snakemake and its jobs, showing their progress, and ending them."""

# foxspec run -- --profile slurm      (docs/clusters.md says how to add an account and a partition)
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
local-cores: 2 # the fetch rules and line_list use the network, and stay on the login node

# About twice what each rule takes (docs/validation.md), and that again for each retry. Times are minutes.
default-resources:
  mem_mb: 500 * attempt
  runtime: 5 * attempt
set-resources:
  inventory:
    mem_mb: 1000 * attempt
  master_flat:
    mem_mb: 1400 * attempt
  wavelength:
    mem_mb: 800 * attempt
  extract:
    mem_mb: 900 * attempt
  export_spectra:
    runtime: 10 * attempt
  tables:
    mem_mb: 1000 * attempt
  velocities:
    mem_mb: 3000 * attempt # four processes
    runtime: 20 * attempt # 5,000 spectra
  compare:
    mem_mb: 3000 * attempt
    runtime: 30 * attempt
  star_report:
    mem_mb: 1000 * attempt

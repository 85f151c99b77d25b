# Snakemake reads this by itself.

# foxspec locks the results folder itself, with a lock that a killed run does not leave behind.
nolock: true
rerun-incomplete: true

keep-going: true
scheduler: greedy # the default solver takes longer than most jobs do
max-checksum-file-size: 0 # no product is written again unless it may differ

# Snakemake reads this by itself.

# A job's file changes whenever its settings, inputs or algorithm do, so times alone say what to redo.
rerun-triggers: mtime
max-checksum-file-size: 0

# foxspec locks the results folder itself, with a lock that a killed run does not leave behind.
nolock: true
rerun-incomplete: true

keep-going: true
scheduler: greedy # the default solver takes longer than most jobs do

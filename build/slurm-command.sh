#!/usr/bin/env bash
# Checks that `waldo simulate --slurm` gives the rows of a local run. Its arguments start the tool.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# The first copy that Slurm starts cancels its own task, so that a shard has to be submitted again.
cat >"my simulator.sh" <<'SIMULATOR'
if [ -n "${SLURM_JOB_ID:-}" ] && mkdir cancelled 2>/dev/null; then
  scancel --signal=KILL --full "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"
  sleep 60
fi
while read -r seed theta; do echo "data $seed $theta $((seed % 1000))"; done
SIMULATOR

options=(--command "sh 'my simulator.sh'" --bounds '$(theta)=-1:1' --data-columns '=1+1,</script>' --rows 60 --shard-rows 10)
"$@" simulate "${options[@]}" --shards local --out local.csv
"$@" simulate "${options[@]}" --shards "it's \$HOME" --slurm --sbatch=--time=5 --sbatch '--comment=two words' --poll 0.3 \
  --out cluster.csv 2>&1 | tee notes.txt

cmp local.csv cluster.csv
grep --quiet '\[resubmitted\] 1 of 6' notes.txt

#!/usr/bin/env bash
# Checks that `waldo` gives the results of a local run on Slurm, and stops when told to. Its arguments start the tool.
set -euo pipefail

examples=$PWD/docs/examples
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
  --sbatch=--constraint=fast --sbatch=--array=%2 --out cluster.csv 2>&1 | tee notes.txt

cmp local.csv cluster.csv
grep --quiet '\[resubmitted\] 1 of 6' notes.txt

# The manual's vectorised program gives a Pareto sample, whatever the batches. NumPy's powers may differ in the last bit.
cp "$examples/pareto_batched.py" .
options=(--command "/usr/bin/python3 pareto_batched.py" --bounds shape=0.5:10 --draws --rows 2000)
"$@" simulate "${options[@]}" --batch-rows 7 --out small.csv
"$@" simulate "${options[@]}" --batch-rows 1000 --shards batched --shard-rows 1000 --slurm --poll 0.3 --out large.csv
/usr/bin/python3 - <<'CHECK'
import numpy as np
small, large = (np.loadtxt(name, delimiter=",", skiprows=1) for name in ["small.csv", "large.csv"])
np.testing.assert_allclose(small, large, rtol=1e-12)
exponential = np.log(small[:, 1:]) * small[:, :1]
assert exponential.shape == (2000, 10) and abs(exponential.mean() - 1) < 4 / exponential.size**0.5
CHECK

# A measurement that is killed between its rounds, and run again, gives the result of one that was left alone.
cat >normal.py <<'SIMULATOR'
import random, sys
for line in sys.stdin:
    seed, theta = line.split()
    print("data", seed, random.Random(int(seed)).gauss(float(theta), 1), flush=True)
SIMULATOR
printf 'x\n3\n' >seen.csv
options=(measure --command "/usr/bin/python3 normal.py" --bounds mu=-100:100 --observed seen.csv --budget 350)
"$@" "${options[@]}" --out whole.csv
for place in "" "--slurm --poll 0.3"; do
  rm -rf rounds resumed.csv
  read -ra sharded <<<"--shards rounds --shard-rows 70 --out resumed.csv $place"
  "$@" "${options[@]}" "${sharded[@]}" &
  until [ "$(find rounds -name 'shard-*.bin' 2>/dev/null | wc -l)" -ge 2 ]; do
    kill -0 $!
    sleep 0.01
  done
  kill -KILL $!
  wait $! || true
  [ ! -e resumed.csv ]
  until [ -z "$(squeue --noheader)" ]; do sleep 0.2; done
  kept=$(find rounds -name 'shard-*.bin' -printf '%p %T@\n')
  "$@" "${options[@]}" "${sharded[@]}"
  cmp whole.csv resumed.csv
  [ -z "$(grep -vxFf <(find rounds -name 'shard-*.bin' -printf '%p %T@\n') <<<"$kept")" ]
done

# A job that can never start is named, and stopping the tool cancels it. The tool treats SIGTERM as Ctrl+C, whose own
# signal a shell's background jobs ignore.
"$@" simulate gaussian --rows 4 --shards stuck --slurm --sbatch=--time=2:00:00 --poll 0.3 --out stuck.csv 2>stuck.txt &
until grep --quiet 'job [0-9]* is pending.*PartitionTimeLimit' stuck.txt; do
  kill -0 $!
  sleep 0.2
done
kill -TERM $!
status=0
wait $! || status=$?
[ "$status" -eq 130 ]
until [ -z "$(squeue --noheader)" ]; do sleep 0.2; done

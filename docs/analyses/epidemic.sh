#!/usr/bin/env bash
# The reproduction number of an outbreak, from a stochastic simulator in Python. docs/analyses.md explains it.
set -euo pipefail
if [ "${1:-}" = --quick ]; then budget=500; else budget=5000; fi

cp "$(dirname "$0")/epidemic.py" simulator.py
simulator=(--command "python3 simulator.py" --batch-rows 2000 --bounds beta=0.7:2.2 --bounds gamma=0.2:0.6)

# In your own analysis this is the measurement.
printf 'beta,gamma\n1.4,0.4\n' > truth.csv
waldo simulate "${simulator[@]}" --data-columns "$(seq -s , -f day%g 14)" --at truth.csv --seed 3 --out simulated.csv
cut -d , -f 3- simulated.csv > observed.csv

waldo measure "${simulator[@]}" --observed observed.csv --budget $budget --derive R0=beta/gamma --level 95% \
    --chart epidemic.svg --title "" --label "R0=Basic reproduction number R₀"

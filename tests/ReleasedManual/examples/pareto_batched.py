"""A vectorised simulator for Waldo's batched protocol: ten draws from a Pareto distribution whose shape is the parameter.

A request is a line "batch ROWS COLUMNS" and a matrix of doubles, with a seed and then the parameters in each row.
The answer is a line "data ROWS COLUMNS" and a matrix with the same seed and then the data in each row.
"""

import sys

import numpy as np


def uniforms(seeds, count):
    """`count` uniform numbers in (0, 1) for each seed, which depend on that seed alone: its SplitMix64 stream."""
    z = seeds.astype(np.uint64)[:, None] + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


def simulate(seeds, shape):
    return uniforms(seeds, 10) ** (-1 / shape[:, None])


requests, answers = sys.stdin.buffer, sys.stdout.buffer
for header in requests:
    rows, columns = map(int, header.split()[1:])
    seeds, *theta = np.frombuffer(requests.read(8 * rows * columns), "<f8").reshape(rows, columns).T
    answer = np.column_stack([seeds, simulate(seeds, *theta)]).astype("<f8")
    answers.write(b"data %d %d\n" % answer.shape + answer.tobytes())
    answers.flush()

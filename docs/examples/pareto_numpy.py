"""A vectorised simulator with one generator for each batch: ten draws from a Pareto distribution."""

import sys

import numpy as np

requests, answers = sys.stdin.buffer, sys.stdout.buffer
for header in requests:
    rows, columns = map(int, header.split()[1:])
    request = requests.read(8 * rows * columns)
    seeds, shape = np.frombuffer(request, "<f8").reshape(rows, columns).T
    rng = np.random.default_rng(np.frombuffer(request, "<u4"))

    answer = np.column_stack([seeds, 1 + rng.pareto(shape[:, None], (rows, 10))]).astype("<f8")
    answers.write(b"data %d %d\n" % answer.shape + answer.tobytes())
    answers.flush()

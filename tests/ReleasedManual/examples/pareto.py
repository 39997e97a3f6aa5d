"""An external simulator for Waldo: ten draws from a Pareto distribution whose shape is the parameter.

Each request is a line "SEED shape". The answer is "data SEED x1 ... x10", or "fail SEED reason".
"""

import random
import sys


def simulate(generator, shape):
    return [generator.paretovariate(shape) for _ in range(10)]


for request in sys.stdin:
    seed, *theta = request.split()
    generator = random.Random(int(seed))  # With NumPy: numpy.random.default_rng(int(seed))
    try:
        print("data", seed, *simulate(generator, *map(float, theta)), flush=True)
    except ArithmeticError as error:
        print("fail", seed, error, flush=True)

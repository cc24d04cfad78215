"""Linear programs over the response types of Z -> X -> Y with X <-> Y, written without nbemcc."""

import itertools

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from nbemcc import Study


class Population:
    """A unit is (X for each z, Y for each x). A design is (the variable set or None, the variables recorded)."""

    def __init__(self, seed, sizes=(2, 2, 2), monotone=""):
        self.sizes = dict(zip("ZXY", sizes, strict=True))
        takes, gets = (
            [f for f in itertools.product(range(states), repeat=inputs) if name not in monotone or list(f) == sorted(f)]
            for name, inputs, states in (("X", *sizes[:2]), ("Y", *sizes[1:]))
        )
        self.units = list(itertools.product(takes, gets))
        self.chances = np.random.default_rng(seed).dirichlet([0.4] * len(self.units))
        marks = [" [increasing]" * (name in monotone) for name in "XY"]
        states = "; ".join(f"{name}: 0..{size - 1}" for name, size in self.sizes.items())
        self.text = f"{states}; Z -> X{marks[0]}; X -> Y{marks[1]}; X <-> Y"

    def vector(self, function):
        return np.array([function(*unit) for unit in self.units], dtype=float)

    def cells(self, do, names):
        """Each cell of a design's table with the units in it, for each state of Z or of the variable set."""
        first = do or "Z"
        for arm, cell in itertools.product(range(self.sizes[first]), np.ndindex(*(self.sizes[v] for v in names))):
            wanted = dict(zip(names, cell, strict=True))

            def falls(takes, gets, arm=arm, wanted=wanted):
                x = arm if do == "X" else takes[arm]
                return wanted.items() <= {"X": x, "Y": gets[x]}.items()

            yield {first: arm, **wanted}, self.vector(falls)

    def study(self, do, names):
        rows = [cell | {"n": 1000 * members @ self.chances} for cell, members in self.cells(do, names)]
        return Study(pd.DataFrame(rows), count="n", do=do or ())

    def extremes(self, objective, designs, chances=None):
        matrix = np.array([members for design in designs for _, members in self.cells(*design)])
        totals = matrix @ (self.chances if chances is None else chances)
        return [sign * linprog(sign * objective, A_eq=matrix, b_eq=totals).fun for sign in (1, -1)]


def table(names, counts, **design):
    """Counts of binary variables, the last varying fastest."""
    frame = pd.DataFrame(itertools.product((0, 1), repeat=len(names)), columns=list(names))
    return Study(frame.assign(n=counts), count="n", **design)

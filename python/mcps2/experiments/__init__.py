"""Seeded problems, support metrics and Monte Carlo studies."""

from mcps2.experiments._problems import Problem, make_problem

__all__ = ["Problem", "make_problem"]

# Pickles name the public module, so that the private ones may move.
for _name in __all__:
    globals()[_name].__module__ = __name__

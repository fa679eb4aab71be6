"""Seeded problems, support metrics and Monte Carlo studies."""

from mcps2.experiments._metrics import SupportMetrics, binomial_interval, support_metrics
from mcps2.experiments._problems import Problem, make_problem
from mcps2.experiments._runner import run_study
from mcps2.experiments._study import Study, load_study

__all__ = [
    "Problem",
    "Study",
    "SupportMetrics",
    "binomial_interval",
    "load_study",
    "make_problem",
    "run_study",
    "support_metrics",
]

"""The mixed-integer models. The only importer of CVXPY."""

SOLVER_THREAD = "solver"
"""The name of a thread in which a solve may be left running."""

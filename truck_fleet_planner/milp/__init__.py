"""The mixed-integer models. The only importer of CVXPY."""

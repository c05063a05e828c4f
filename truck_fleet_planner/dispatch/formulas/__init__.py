"""Follows the formulas and rules of a run, and holds back releases that would break one."""

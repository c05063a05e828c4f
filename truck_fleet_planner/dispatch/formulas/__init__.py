"""Follows the formulas of a run, and holds back releases that would break one."""

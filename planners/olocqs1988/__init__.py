"""OLOCQS, the on-line cubic-quadratic splines of Zalzala and Morris (1988).

Equation numbers are the paper's. README.md in this folder lists each departure from it.
"""

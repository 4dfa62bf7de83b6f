"""The step of numerical inverse kinematics, against NumPy's solver."""

import numpy as np
import pytest

from olocqs.kinematics.damped_least_squares import damped_step


@pytest.mark.parametrize("dof", [3, 6, 7])
def test_the_step_is_its_formula_for_a_basis_other_than_the_jacobian(dof):
    rng, step = np.random.default_rng(dof), np.empty(dof)
    jacobian, error = rng.normal(size=(dof, 6)), rng.normal(size=6)
    basis = rng.uniform(0.5, 1, (dof, 1)) * jacobian + 1e-3 * rng.normal(size=(dof, 6))
    damped_step(jacobian, basis, error, 0.1, np.empty((6, 7)), step)
    wanted = basis @ np.linalg.solve(jacobian.T @ basis + 0.1 * np.eye(6), error)
    assert step == pytest.approx(wanted)

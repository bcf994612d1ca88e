import casadi as ca
import numpy as np

from sorbeq.models.numerics.native.kernel import Kernel


def test_a_kernel_with_more_outputs_than_the_library_holds():
    x, points = ca.SX.sym("x"), np.linspace(0, 1, 400)[:, None]
    found = Kernel([x], [x + each for each in range(40)])(points)
    np.testing.assert_allclose(np.hstack(found), points + np.arange(40))

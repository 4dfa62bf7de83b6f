"""The PUMA 560's torques by Hollerbach's recursive Lagrangian formulation (1980), in 4×4 form.

It shares no code with the product, and takes the arm in the Robotics Toolbox's frames, with Lee's
lengths, so that it also checks how the masses were moved into Lee's frames.
"""

import numpy as np

LEE_TO_TOOLBOX = np.radians([0, 180, -180, 0, 0, 0])
D = [0, 0, 0.14909, 0.43307, 0, 0]
A = [0, 0.4318, 0.02032, 0, 0, 0]
TWIST = np.radians([90, 0, -90, 90, -90, 0])
MASS = [0, 17.4, 4.8, 0.82, 0.34, 0.09]
CENTRE = [
    (0, 0, 0),
    (-0.3638, 0.006, 0.2275 - 0.15005 + 0.14909),  # it moves with Lee's shorter offset
    (-0.0203, -0.0141, 0.070),
    (0, 0.019, 0),
    (0, 0, 0),
    (0, 0, 0.032),
]
INERTIA = [
    (0, 0.35, 0),
    (0.13, 0.524, 0.539),
    (0.066, 0.086, 0.0125),
    (0.0018, 0.0013, 0.0018),
    (0.0003, 0.0004, 0.0003),
    (0.00015, 0.00015, 0.00004),
]
GEAR = np.array([-62.6111, 107.815, -53.7063, 76.0364, 71.923, 76.686])
MOTOR_INERTIA = np.array([200, 200, 200, 33, 33, 33]) * 1e-6
MOTOR_VISCOUS = np.array([1480, 817, 1380, 71.2, 82.6, 36.7]) * 1e-6
FORWARD = np.array([0.395, 0.126, 0.132, 0.0112, 0.00926, 0.00396])
BACKWARD = np.array([-0.435, -0.071, -0.105, -0.0169, -0.0145, -0.0105])

# d/dq of Rz(q) is SPIN · Rz(q).
SPIN = np.array([[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0.0]])


def link_matrix(i, angle):
    c, s, ct, st = np.cos(angle), np.sin(angle), np.cos(TWIST[i]), np.sin(TWIST[i])
    return np.array(
        [
            [c, -s * ct, s * st, A[i] * c],
            [s, c * ct, -c * st, A[i] * s],
            [0, st, ct, D[i]],
            [0, 0, 0, 1],
        ]
    )


def pseudo_inertia(i):
    centre = np.array([*CENTRE[i], 1.0])
    matrix = MASS[i] * np.outer(centre, centre)
    matrix[:3, :3] += sum(INERTIA[i]) / 2 * np.eye(3) - np.diag(INERTIA[i])
    return matrix


def puma_torques(q, v, a):
    links = [link_matrix(i, angle) for i, angle in enumerate(q + LEE_TO_TOOLBOX)]
    frame, rate, change = np.eye(4), np.zeros((4, 4)), np.zeros((4, 4))
    partials, changes = [], []
    for i, matrix in enumerate(links):
        partial = frame @ SPIN @ matrix
        change = (change + 2 * v[i] * rate @ SPIN + v[i] ** 2 * frame @ SPIN @ SPIN) @ matrix
        change += partial * a[i]
        rate, frame = rate @ matrix + partial * v[i], frame @ matrix
        partials.append(partial)
        changes.append(change)
    torques, inertial, weight = np.zeros(6), np.zeros((4, 4)), np.zeros(4)
    for i in reversed(range(6)):
        inertial = inertial + pseudo_inertia(i) @ changes[i].T
        weight = weight + MASS[i] * np.array([*CENTRE[i], 1.0])
        torques[i] = np.trace(partials[i] @ inertial) + 9.81 * (partials[i] @ weight)[2]
        inertial, weight = links[i] @ inertial, links[i] @ weight
    dry = np.abs(GEAR) * (FORWARD * (v > 0) + BACKWARD * (v < 0))
    return torques + GEAR**2 * (MOTOR_INERTIA * a + MOTOR_VISCOUS * v) + dry

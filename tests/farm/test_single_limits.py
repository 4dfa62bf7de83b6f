"""On line, limits that are all single numbers fit the arm that they are used with."""

import olocqs

SINGLE = olocqs.Limits(velocity=1, acceleration=2)
THREE = olocqs.Limits(velocity=[1, 1, 1], acceleration=2)


def test_a_generator_takes_them_at_first_and_later():
    with olocqs.Generator(SINGLE, [0, 0, 0], background=False) as generator:
        assert generator.limits == THREE
        generator.limits = SINGLE.replace(velocity=0.5)
        assert generator.limits == THREE.replace(velocity=0.5)


def test_a_tracker_takes_them_for_joints_and_for_poses():
    assert olocqs.Tracker(SINGLE, [0, 0, 0]).limits == THREE
    assert olocqs.Tracker(SINGLE, olocqs.Pose([0, 0, 0], [0, 0, 0, 1])).limits.dof == 6

"""The waypoint search's own form of a problem."""

from support.oracles import ARM

import olocqs
from olocqs.planners.fastest.problem import problem_data
from olocqs.trajectory.problem import make_problem


def data_for(points, limits=ARM, **options):
    return problem_data(make_problem(points, olocqs.Limits(**limits), **options))

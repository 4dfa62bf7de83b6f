"""`Tracker` and `PathSpeed`: motion that is planned anew at any cycle, with no farm.

Sosodoro (2003) picks a jerk or an acceleration for each whole cycle, and so chatters about the
target (sections 3.2.3 and 3.3.4). Here the switching times are solved for: the last state is the
target to the last bit, or for an orientation within 1e-10 rad. The thesis plans roll, pitch and
yaw; here the limits hold for the true angular velocity and its derivatives.
"""

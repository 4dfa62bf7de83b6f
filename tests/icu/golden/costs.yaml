# Every kind of work in release 588dc22. Never change this file.
ik: 0.00001
branch: 0.00002
prepare: 0.00003
dispatch: 0.00004
message: 0.00005
solve: 0.00006
check: 0.00007
id: 0.00008
timing 1: 0.00009
timing 2: 0.00010
timing 3: 0.00011
timing 4: 0.00012
retiming: 0.00013
reshaping: 0.00014
thinning: 0.00015
shaping: 0.00016
refining: 0.00017
corner: 0.00018
corner with torque: 0.00019
spline: 0.00020
bridge: 0.00021

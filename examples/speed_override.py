"""Slow down, pause and resume on a path, and then lower the limits, all while the arm moves."""

import olocqs

limits = olocqs.Limits(velocity=[1.0, 1.5, 2.0], acceleration=8, jerk=100)
ORDERS = {  # by cycle
    500: ("speed", 0.3),
    1500: ("speed", 0),
    2500: ("speed", 1),
    3500: ("limits", limits.replace(velocity=0.4)),
}

with olocqs.Generator(limits, start=[0, 0, 0], cycle=0.001, background=False) as generator:
    for point in ([1.0, 0.5, -0.5], [1.5, -0.5, 0.5], [0.0, -1.0, 1.0]):
        generator.push(point)
    cycle = 0
    while not (state := generator.step()).idle:
        cycle += 1
        if cycle % 500 == 0:
            print(f"{state.time:.1f} s: passed {state.passed}, velocity {state.velocity.round(3)}")
        if cycle in ORDERS:
            name, value = ORDERS[cycle]
            setattr(generator, name, value)
            print(f"       new {name}")
print(f"{state.time:.3f} s: at rest on {state.position}")

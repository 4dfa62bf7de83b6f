robot: puma600
limits: {acceleration: 6, jerk: 60}
waypoints: [[0, 0, 1.5], [0.4, -0.8, 1.9], [1, -0.9, 1.2], [0.6, -0.2, 1.4]]
events:
  - {time: 0.3, speed: 0.7}
  - {time: 0.9, limits: {velocity: 0.8}}
  - {time: 3, target: [0, -0.1, 1]}
  - {time: 3.4, stop: true}

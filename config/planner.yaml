# The planner's parameters, at their defaults. `ros2 param describe` explains each one.
# The arguments of planner.launch.py take precedence.
/**:
  ros__parameters:
    scenario: ""       # a file, or the name of a bundled scenario
    state: ""          # the SQLite file of durable state; empty keeps none

    # Planning
    model: auto        # lane, move or auto
    policy: milp       # milp or nearest
    solver: HIGHS
    time_limit_s: 2.0  # wall time for the solver in one replan
    overrun_s: 20.0    # a replan this far past the limit is killed
    horizon_steps: 0   # the lane-level window; 0 lets it be chosen
    progress: true

    # Releasing waypoints
    look_ahead_s: 5.0
    promise_s: 5.0
    attempts: 3        # tries of an action that fails
    preview: true      # routes also show waypoints not yet released
    patience: 1.0      # scales the time after which work counts as stalled
    queue_limit: 2000  # open missions

    # Telemetry
    frame: map
    odometry: false    # true if <truck>/pose is nav_msgs/Odometry
    silence_s: 10.0
    off_route_m: 10.0

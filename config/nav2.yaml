# The Nav2 adapter's parameters, at their defaults. docs/your-own-truck.md explains the set-up.
/**:
  ros__parameters:
    truck: ""                  # its namespace at the planner, if not the adapter's own
    at: ""                     # the node that it stands at; empty to have it told from the pose
    trailer: ""                # the trailer that it starts hitched to
    frame: map
    takes_power: false         # true if its charges keep to their kw

    # Plugins of Nav2's controller server. An empty id does if it has only one of the kind.
    controller_id: ""
    reverse_controller_id: ""  # for backing, if another
    goal_checker_id: ""
    place_goal_checker_id: ""  # for doors, slots and other places, if another
    progress_checker_id: ""

    max_speed_mps: 2.0         # Nav2 takes each limit in place of its own top speed
    braking_mps2: 1.0          # before a slower lane

    answer_s: 5.0              # for a server to accept a goal
    progress_s: 20.0           # for a drive to come half a metre further
    overrun_s: 120.0           # past its time, for a hitch, an unhitch or a charge
    retry_s: 5.0               # before a drive that went wrong is tried again

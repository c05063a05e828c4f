# The planner's parameters, at their defaults. `ros2 param describe` explains each one.
# An argument given to planner.launch.py wins over this file while its heading is `/**`. Under a
# node's own name, such as `planner:`, ROS may let the file win.
# `simulate` and `demo` take the planning parameters and the weights from it with `--config`.
/**:
  ros__parameters:
    scenario: ""       # a file, or the name of a bundled scenario
    state: ""          # durable state: an SQLite file or a postgresql:// URL; empty keeps none
    standby: false     # wait, and take the state over when its leader dies or freezes
    lease_s: 5.0       # wall time after which a standby takes a leader to be frozen
    retention_days: 0.0  # history that is older is dropped; 0 keeps it for ever

    # Access
    ros_commands: true # false offers no ROS service that changes the yard
    http:
      port: 0          # of the HTTP interface and the console; 0 for none
      host: 127.0.0.1  # beyond loopback it needs a certificate, or insecure
      certificate: ""  # PEM files for TLS
      key: ""
      insecure: false
      names: ""        # further host names by which it is reached, with commas between them

    # Planning
    model: auto        # lane, move or auto
    policy: milp       # milp, greedy, nearest or baseline
    solver: HIGHS
    time_limit_s: 2.0  # wall time for all searches of one replan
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

    # People
    driver_silence_s: 300.0
    road_trucks_confirm: true   # false to take road trucks to move as they are called

    # Telemetry
    frame: map
    odometry: false    # true if <truck>/pose is nav_msgs/Odometry
    covariance: false  # true if it is geometry_msgs/PoseWithCovarianceStamped, as AMCL's is
    publish_tf: false  # true to send <truck>/base_link on /tf, if no truck sends its own
    silence_s: 10.0
    off_route_m: 10.0

    # Weights. Costs are in seconds of one trailer's wait. A typical haul is the yard's unit of
    # time, the drive to the trailer included, so the same values suit small and large yards.
    weights:
      # The cost of a second of empty driving, which later trailers pay for.
      empty_second: 0.2  # seconds of waiting
      # Being late costs as much as waiting this long.
      late_hauls: 4.0  # typical hauls
      # What each further second of lateness adds.
      late_second: 1.0  # seconds of waiting
      # Plans slip, so lateness begins to cost this long before the deadline.
      risk_hauls: 0.8  # typical hauls
      # A wait this long weighs twice as much, so that no stop starves.
      starving_hauls: 2.0  # typical hauls
      # How much worse it is to miss a formula's deadline than a stop's.
      firm: 50.0  # times
      # Priority weighs on lateness in full, and on waiting by this power.
      priority_power: 0.5  # exponent
      # The priority of a road truck's stops, as its carrier charges for the time.
      road_truck: 4.0  # times
      # What keeping its task is worth, so that near ties do not turn a truck round.
      steady_hauls: 0.04  # typical hauls
      # A haul counts from this long before it can begin, so a truck can be there.
      lookahead_hauls: 2.0  # typical hauls
      # A haul that is in no tour is taken to begin this long from now.
      left_out_hauls: 3.0  # typical hauls
      # The most hauls in a tour; longer tours see further and cost more time.
      tour_length: 4  # hauls
      # How often the plan is made again while trucks are at work.
      review_hauls: 0.15  # typical hauls
      # The work that trucks charge for, as the yard is taken to stay as busy.
      hauls_per_open_stop: 12.0  # hauls
      # The most that a second of charging beyond that work is worth.
      idle_charge_second: 0.3  # seconds of waiting
      # The shortest charge that is worth a trip; longer ones are offered too.
      shortest_charge_hauls: 0.4  # typical hauls
      # Below this a truck keeps its plug, since taking turns wastes drives.
      keep_plug_soc: 0.7  # share of the battery
      # A truck that could work is not sent to a charger with more.
      top_up_below_soc: 0.85  # share of the battery
      # What a minute of waiting is worth against energy.
      waiting_minute: 1.0  # the tariff's money
      # How long before the price rises trucks begin to fill up.
      fill_up_s: 5400.0  # seconds
      # How far ahead tours count on missions that have not come yet.
      anticipation_hauls: 3.0  # typical hauls
      # How long before its time a trailer may be brought to its door or near it.
      staging_hauls: 16.0  # typical hauls
      # The past from which the rate of new missions is learnt.
      memory_hauls: 8.0  # typical hauls

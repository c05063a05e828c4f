# Every human-driven truck, and every road truck in the yard.
builtin_interfaces/Time stamp  # When this was sent.
DriverJob[] drivers            # One for each.

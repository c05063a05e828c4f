# Every human-driven truck, and every road truck in the yard.
builtin_interfaces/Time stamp
DriverJob[] drivers

# Every trailer that has arrived and not left. Sent on each change.

builtin_interfaces/Time stamp  # When this was sent.
TrailerState[] trailers        # In no particular order.

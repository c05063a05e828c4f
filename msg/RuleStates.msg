# Every standing rule. Sent on each change.

builtin_interfaces/Time stamp  # When this was sent.
RuleState[] rules              # Those of the scenario and those that were added.

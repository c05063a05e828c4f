"""The rules of the yard. Shares no logic with the planners."""

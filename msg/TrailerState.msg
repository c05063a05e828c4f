# A trailer in the yard or at its gate.

string OUTSIDE=outside
string PARKED=parked
string WAITING=waiting
string HAULED=hauled
string STAYING=staying

string id     # The trailer's id.
string phase  # One of the constants above.
string node   # Where it stands or, while OUTSIDE, will enter; empty while hitched.
string truck  # The truck that it is hitched to, or empty.

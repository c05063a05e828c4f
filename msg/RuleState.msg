# How one standing rule is faring.

string KEPT=kept
string AT_RISK=at_risk
string BREACHED=breached
string WITHDRAWN=withdrawn

string id          # As added.
string always      # Its formula.
string each        # Its selector, or empty.
string phase       # One of the constants above.
string reason      # Why it is at risk or breached, or empty.
Breach[] breaches  # The latest ones.

# What a truck obeys besides its Route. Publish it once a session, reliable and transient local.

string POWER=power  # It begins no charge before it has the RouteDetails, and keeps to their kw.

string session      # As in TruckStatus. An ability lasts as long as the session.
string[] abilities  # Any of the constants above.

"""What formulas and rules ask of a replan: an itinerary for each trailer that they bind."""

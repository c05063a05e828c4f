"""Drivers' jobs, road trucks and time off."""

"""What every family is run through: cleaning, the schedule of refits, several days, and the last guard."""

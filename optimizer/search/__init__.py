"""The coalition of learning agents (Elbaz and Elhilali Alaoui 2020, section 5)."""

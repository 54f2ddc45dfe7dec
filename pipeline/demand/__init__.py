"""Who travels where, and which buses they take."""

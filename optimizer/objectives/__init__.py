"""The objectives: each turns connections into the cost terms of a `Problem`."""

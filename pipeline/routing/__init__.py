"""The compiled scans that find riders their best paths."""

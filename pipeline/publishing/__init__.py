"""Publishing unattended: history, notice periods, atomic replacement and hooks."""

"""What a scheduler takes, leaves or edits."""

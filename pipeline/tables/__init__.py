"""Tables of text as people save them: feeds, counts and settings are all read here."""

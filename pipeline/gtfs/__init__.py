"""Reading, writing and validating the files of a feed."""

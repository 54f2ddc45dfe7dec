"""The revised feed, and the tables and workbook beside it. It computes nothing new."""

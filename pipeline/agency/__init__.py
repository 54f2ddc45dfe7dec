"""The agency's own data: counted transfers and boardings, journeys between stops, and lateness."""

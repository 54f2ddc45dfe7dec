"""The paper's own model for researchers: instance files, and its Table 5 with the figures."""

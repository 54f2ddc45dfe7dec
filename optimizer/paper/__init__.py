"""The model of Elbaz and Elhilali Alaoui (2020, section 4), and the instances of their section 6."""

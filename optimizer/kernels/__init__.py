"""Compiled moves and operators, which evaluate only what a move touches."""

"""Attitudes from one preset to another."""

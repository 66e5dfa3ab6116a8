"""Policies that choose an interval, one in each file."""

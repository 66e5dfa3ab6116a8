"""Study files: their schema, their runner and the shipped examples."""

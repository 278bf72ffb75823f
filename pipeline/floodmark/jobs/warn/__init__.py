"""From a flood to its warnings. Start at ``run.py``."""

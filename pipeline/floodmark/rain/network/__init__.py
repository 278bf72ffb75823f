"""Gauge network design: where the next gauge should go, and which one can be spared."""

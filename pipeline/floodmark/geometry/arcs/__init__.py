"""Polygons and their topology from loose lines, by the azimuth algorithm of Yan and others."""

from floodmark.geometry.arcs.topology import OUTSIDE, Topology, build_topology

__all__ = ["OUTSIDE", "Topology", "build_topology"]

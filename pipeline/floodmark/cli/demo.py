"""``floodmark demo``."""


def demo() -> None:
    """Run the main job on a synthetic flood."""

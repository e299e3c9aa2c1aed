"""From a config to tasks, each known by its content."""
